package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func addRows() {
	declare("addRows", "func(sums, first *float64, n int, stride uintptr, count int)")
	stride := Load(Param("stride"), GP64())
	loop("next", 0, lanes, func(at place) {
		sum, row, left := load(at("sums")), GP64(), Load(Param("count"), GP64())
		LEAQ(at("first"), row)
		Label("row")
		add.into(sum, sum, Mem{Base: row})
		ADDQ(stride, row)
		DECQ(left)
		JNE(LabelRef("row"))
		VMOVUPD(sum, at("sums"))
	}, "sums", "first")
	finish(nil)
}

// addFour takes the first vector by the lead weights, the second half by those and half by the others, and the rest by the others.
func addFour() {
	declare("addFour", "func(sums, w, x, y, z *float64, n int, lead, weights *[4]float64)")
	rows := []string{"w", "x", "y", "z"}
	var leading, others []VecVirtual
	leadAt, othersAt := pointer("lead"), pointer("weights")
	for k := range rows {
		leading, others = append(leading, vector()), append(others, vector())
		VBROADCASTSD(Mem{Base: leadAt, Disp: 8 * k}, leading[k])
		VBROADCASTSD(Mem{Base: othersAt, Disp: 8 * k}, others[k])
	}
	body := func(at place, by []VecVirtual) {
		term := func(k int) VecVirtual { return multiply.of(by[k], at(rows[k])) }
		VMOVUPD(add.of(add.of(add.of(term(0), term(1)), add.of(term(2), term(3))), at("sums")), at("sums"))
	}
	body(func(name string) Mem { return Mem{Base: pointer(name)} }, leading)
	for k := range rows {
		VBLENDPD(U8(0b1100), others[k], leading[k], leading[k])
	}
	body(func(name string) Mem { return Mem{Base: pointer(name), Disp: 32} }, leading)
	loop("next", 2*lanes, lanes, func(at place) { body(at, others) }, append(rows, "sums")...)
	finish(nil)
}
