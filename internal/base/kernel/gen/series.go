package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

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
