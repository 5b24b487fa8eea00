package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func addRow() {
	declare("addRow", "func(sums, row *float64, n int)")
	loop("next", 0, lanes, func(at place) {
		VMOVUPD(add.of(load(at("sums")), at("row")), at("sums"))
	}, "sums", "row")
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
