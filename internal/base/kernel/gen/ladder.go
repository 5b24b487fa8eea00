package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// lookUp uses plain loads, since the gather instructions are slow on many processors.
func lookUp() {
	declare("lookUp", "func(values, table *float64, index *uint16, n int)")
	table, index := pointer("table"), pointer("index")
	loop("next", 0, 8, func(at place) {
		for k := range 8 {
			entry := GP64()
			MOVWQZX(Mem{Base: index, Index: at("values").Index, Scale: 2, Disp: 2 * k}, entry)
			MOVQ(Mem{Base: table, Index: entry, Scale: 8}, entry)
			MOVQ(entry, at("values").Offset(8*k))
		}
	}, "values")
	RET()
}

func weigh() {
	declare("weigh", "func(pv, time, level *float64, n int, sums *[2]float64)")
	finish(sumOver(2, func(at place, acc []VecVirtual) {
		weight := multiply.of(load(at("pv")), at("time"))
		VADDPD(weight, acc[0], acc[0])
		VFMADD231PD(at("level"), weight, acc[1])
	}, "pv", "time", "level"))
}

func accumulate() {
	declare("accumulate", "func(risk, time, running *float64, n int)")
	running, sums := pointer("running"), XMM()
	VXORPD(sums, sums, sums)
	loop("next", 0, 4, func(at place) {
		risk := load(at("risk"))
		moment := multiply.of(risk, at("time"))
		even, odd, third, fourth := YMM(), YMM(), XMM(), XMM()
		VUNPCKLPD(moment, risk, even)
		VUNPCKHPD(moment, risk, odd)
		VEXTRACTF128(U8(1), even, third)
		VEXTRACTF128(U8(1), odd, fourth)
		for k, pair := range []Op{even.AsX(), odd.AsX(), third, fourth} {
			VADDPD(pair, sums, sums)
			VMOVUPD(sums, Mem{Base: running, Disp: 16 * k})
		}
		ADDQ(U8(64), running)
	}, "risk", "time")
	finish(nil)
}
