package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// convolve works on four vectors at once, to keep the processor's multipliers busy.
func convolve() {
	const vectors = 4
	declare("convolve", "func(out, in *float64, n int, stencil *float64, taps int)")
	out, in, stencil := pointer("out"), pointer("in"), pointer("stencil")
	n, taps := Load(Param("n"), GP64()), Load(Param("taps"), GP64())
	Label("block")
	acc, k := accumulators(vectors), GP64()
	XORQ(k, k)
	Label("tap")
	weight := YMM()
	VBROADCASTSD(Mem{Base: stencil, Index: k, Scale: 8}, weight)
	for v := range acc {
		VFMADD231PD(Mem{Base: in, Index: k, Scale: 8, Disp: 8 * lanes * v}, weight, acc[v])
	}
	INCQ(k)
	CMPQ(k, taps)
	JLT(LabelRef("tap"))
	for v := range acc {
		VMOVUPD(acc[v], Mem{Base: out, Disp: 8 * lanes * v})
	}
	ADDQ(U32(8*lanes*vectors), in)
	ADDQ(U32(8*lanes*vectors), out)
	SUBQ(U8(lanes*vectors), n)
	JGT(LabelRef("block"))
	finish(nil)
}

// firstTerms gathers the parameters a to d into one vector.
func firstTerms() VecVirtual {
	terms := broadcast("a")
	for lane, name := range []string{"b", "c", "d"} {
		VBLENDPD(U8(2<<lane), broadcast(name), terms, terms)
	}
	return terms
}

func addSeries() {
	declare("addSeries", "func(v *float64, n int, a, b, c, d, growth float64)")
	terms, growth := firstTerms(), broadcast("growth")
	loop("next", 0, lanes, func(at place) {
		VMOVUPD(add.of(terms, at("v")), at("v"))
		VMULPD(growth, terms, terms)
	}, "v")
	finish(nil)
}

func dotSeries() {
	declare("dotSeries", "func(v *float64, n int, a, b, c, d, growth float64, sums *[1]float64)")
	terms, growth, acc := firstTerms(), broadcast("growth"), accumulators(1)
	loop("next", 0, lanes, func(at place) {
		VFMADD231PD(at("v"), terms, acc[0])
		VMULPD(growth, terms, terms)
	}, "v")
	finish(acc)
}
