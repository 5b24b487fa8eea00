// Command gen writes the AVX2/FMA and AVX-512 kernels. Each follows its twin in plain Go operation by operation.
package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const (
	maxExponent = 600
	rounder     = 3 << 51
	ln2High     = 0x1.62e42feep-1
	ln2Low      = math.Ln2 - ln2High
	sqrtHalf    = 0x3fe6a09e667f3bcd
)

func main() {
	ConstraintExpr("amd64,!purego")
	for _, lanes = range []int{8, 4} {
		moments()
		continuous()
		periodic()
		blur()
		stepBack()
		stepOn()
	}
	growth()
	addSeries()
	dotSeries()
	lookUp()
	weigh()
	addRows()
	addFour()
	accumulate()
	prefetch()
	Generate()
}

func prefetch() {
	TEXT("prefetch", NOSPLIT, "func(from *byte, size int)")
	Pragma("noescape")
	at, end := pointer("from"), Load(Param("size"), GP64())
	ADDQ(at, end)
	ANDQ(I8(-64), at)
	Label("line")
	PREFETCHT0(Mem{Base: at})
	ADDQ(Imm(64), at)
	CMPQ(at, end)
	JB(LabelRef("line"))
	RET()
}

// horner evaluates a polynomial whose coefficients come highest first.
func horner(x Op, coefficients ...float64) VecVirtual {
	sum := load(number(coefficients[0]))
	for _, c := range coefficients[1:] {
		timesPlus.into(sum, x, number(c))
	}
	return sum
}

func exp(x Op) VecVirtual {
	r := least.of(greatest.of(x, number(-maxExponent)), number(maxExponent))
	shifted := load(number(rounder))
	plusTimes.into(shifted, r, number(math.Log2E))
	k := subtract.of(shifted, number(rounder))
	plusTimes.into(r, k, number(-ln2High))
	plusTimes.into(r, k, number(-ln2Low))
	r2 := multiply.of(r, r)
	sum := horner(r2, 1.0/479001600, 1.0/3628800, 1.0/40320, 1.0/720, 1.0/24, 1.0/2)
	odd := horner(r2, 1.0/6227020800, 1.0/39916800, 1.0/362880, 1.0/5040, 1.0/120, 1.0/6)
	VFMADD231PD(odd, r, sum)
	VFMADD213PD(r, r2, sum)
	return addBits.of(add.of(sum, number(1)), shiftLeft.of(shifted, U8(52)))
}

func log(u Op) VecVirtual {
	moved := addBits.of(u, bits(1023<<52-sqrtHalf))
	// AVX2 cannot convert 64-bit integers, but one placed in the low bits of 2^52 is added to it.
	k := subtract.of(or.of(shiftRight.of(moved, U8(52)), number(1<<52)), number(1<<52+1023))
	f := addBits.of(and.of(moved, bits(1<<52-1)), bits(sqrtHalf))
	s := divide.of(subtract.of(f, number(1)), add.of(f, number(1)))
	s2 := multiply.of(s, s)
	s4 := multiply.of(s2, s2)
	sum := horner(s4, 2.0/17, 2.0/13, 2.0/9, 2.0/5, 2)
	VFMADD231PD(horner(s4, 2.0/19, 2.0/15, 2.0/11, 2.0/7, 2.0/3), s2, sum)
	VMULPD(s, sum, sum)
	plusTimes.into(sum, k, number(math.Ln2))
	return sum
}

func negate(v Op) VecVirtual { return xor.of(v, bits(1<<63)) }

func moments() {
	declare("moments", "func(amount, period, pv *float64, n int, x float64, sums *[5]float64)")
	minusX := negate(broadcast("x"))
	finish(sumOver(5, func(at place, acc []VecVirtual) {
		p := load(at("period"))
		v := multiply.of(exp(multiply.of(p, minusX)), at("amount"))
		p2 := multiply.of(p, p)
		v2 := multiply.of(v, p2)
		VMOVUPD(v, at("pv"))
		VADDPD(v, acc[0], acc[0])
		VFMADD231PD(v, p, acc[1])
		VADDPD(v2, acc[2], acc[2])
		VFMADD231PD(v2, p, acc[3])
		VFMADD231PD(v2, p2, acc[4])
	}, "amount", "period", "pv"))
}

func growth() {
	declare("growth", "func(v, t *float64, n int)")
	loop("next", 0, lanes, func(at place) {
		VMOVUPD(exp(divide.of(load(at("v")), at("t"))), at("v"))
	}, "v", "t")
	finish(nil)
}

// value stores a vector's factors and risks, and adds it to the sums.
func value(at place, acc []VecVirtual, factor, g1, g2, g3 Op) {
	v := multiply.of(factor, at("amount"))
	v1 := multiply.of(v, g1)
	v2 := multiply.of(v1, g2)
	VMOVUPD(factor, at("factor"))
	VMOVUPD(v1, at("risk"))
	VADDPD(v, acc[0], acc[0])
	VADDPD(v1, acc[1], acc[1])
	VADDPD(v2, acc[2], acc[2])
	VFMADD231PD(v2, g3, acc[3])
}

func continuous() {
	declare("continuous", "func(amount, time, level, factor, risk *float64, n int, spread float64, sums *[4]float64)")
	spread := broadcast("spread")
	finish(sumOver(4, func(at place, acc []VecVirtual) {
		t, x := load(at("time")), load(at("level"))
		VFMADD231PD(spread, t, x)
		value(at, acc, exp(negate(x)), t, t, t)
	}, "amount", "time", "level", "factor", "risk"))
}

// periodic takes two loops, since the processor overlaps short chains better than one long one.
// The first leaves the exponents in factor.
func periodic() {
	declare("periodic", "func(amount, time, level, factor, risk *float64, n int, shift, minusFreq, perFreq float64, sums *[4]float64)")
	shift, minusFreq := broadcast("shift"), broadcast("minusFreq")
	loop("exponents", 0, lanes, func(at place) {
		rate := log(add.of(shift, at("level")))
		VMOVUPD(multiply.of(rate, multiply.of(minusFreq, at("time"))), at("factor"))
	}, "time", "level", "factor")
	perFreq := broadcast("perFreq")
	finish(sumOver(4, func(at place, acc []VecVirtual) {
		inverse := divide.of(load(number(1)), add.of(shift, at("level")))
		factor := exp(load(at("factor")))
		g1 := multiply.of(inverse, at("time"))
		g2 := load(g1)
		VFMADD231PD(inverse, perFreq, g2)
		VFMADD213PD(g2, perFreq, inverse)
		value(at, acc, factor, g1, g2, inverse)
	}, "amount", "time", "level", "factor", "risk"))
}
