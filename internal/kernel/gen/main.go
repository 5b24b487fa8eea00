// Command gen writes the AVX2/FMA kernels. Each follows its twin in plain Go operation by operation.
package main

import (
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const (
	lanes       = 4
	maxExponent = 600
	rounder     = 3 << 51
	ln2High     = 0x1.62e42feep-1
	ln2Low      = math.Ln2 - ln2High
	sqrtHalf    = 0x3fe6a09e667f3bcd
)

func main() {
	ConstraintExpr("amd64,!purego")
	moments()
	growth()
	continuous()
	periodic()
	convolve()
	addSeries()
	dotSeries()
	Generate()
}

var constants = map[uint64]Mem{}

// bits returns a vector in memory with the pattern in every lane.
func bits(pattern uint64) Mem {
	if _, ok := constants[pattern]; !ok {
		constants[pattern] = GLOBL(fmt.Sprintf("x%016x", pattern), RODATA|NOPTR)
		for lane := range lanes {
			DATA(8*lane, U64(pattern))
		}
	}
	return constants[pattern]
}

func number(v float64) Mem { return bits(math.Float64bits(v)) }

// apply returns a new register that holds "a op b".
func apply(op func(...Op), a, b Op) VecVirtual {
	result := YMM()
	op(b, a, result)
	return result
}

// apply3 is apply for the instructions that take no mask.
func apply3(op func(b, a, result Op), a, b Op) VecVirtual {
	result := YMM()
	op(b, a, result)
	return result
}

func load(from Op) VecVirtual {
	v := YMM()
	VMOVUPD(from, v)
	return v
}

func pointer(name string) Register { return Load(Param(name), GP64()) }

func broadcast(name string) VecVirtual {
	argument, err := Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	v := YMM()
	VBROADCASTSD(argument.Addr, v)
	return v
}

// horner evaluates a polynomial whose coefficients come highest first.
func horner(x Op, coefficients ...float64) VecVirtual {
	sum := load(number(coefficients[0]))
	for _, c := range coefficients[1:] {
		VFMADD213PD(number(c), x, sum)
	}
	return sum
}

func exp(x Op) VecVirtual {
	r := apply(VMINPD, apply(VMAXPD, x, number(-maxExponent)), number(maxExponent))
	shifted := load(number(rounder))
	VFMADD231PD(number(math.Log2E), r, shifted)
	k := apply(VSUBPD, shifted, number(rounder))
	VFMADD231PD(number(-ln2High), k, r)
	VFMADD231PD(number(-ln2Low), k, r)
	r2 := apply(VMULPD, r, r)
	sum := horner(r2, 1.0/479001600, 1.0/3628800, 1.0/40320, 1.0/720, 1.0/24, 1.0/2)
	odd := horner(r2, 1.0/6227020800, 1.0/39916800, 1.0/362880, 1.0/5040, 1.0/120, 1.0/6)
	VFMADD231PD(odd, r, sum)
	VFMADD213PD(r, r2, sum)
	return apply(VPADDQ, apply(VADDPD, sum, number(1)), apply(VPSLLQ, shifted, U8(52)))
}

func log(u Op) VecVirtual {
	moved := apply(VPADDQ, u, bits(1023<<52-sqrtHalf))
	// AVX2 cannot convert 64-bit integers, but one placed in the low bits of 2^52 is added to it.
	k := apply(VSUBPD, apply3(VPOR, apply(VPSRLQ, moved, U8(52)), number(1<<52)), number(1<<52+1023))
	f := apply(VPADDQ, apply3(VPAND, moved, bits(1<<52-1)), bits(sqrtHalf))
	s := apply(VDIVPD, apply(VSUBPD, f, number(1)), apply(VADDPD, f, number(1)))
	s2 := apply(VMULPD, s, s)
	s4 := apply(VMULPD, s2, s2)
	sum := horner(s4, 2.0/17, 2.0/13, 2.0/9, 2.0/5, 2)
	VFMADD231PD(horner(s4, 2.0/19, 2.0/15, 2.0/11, 2.0/7, 2.0/3), s2, sum)
	VMULPD(s, sum, sum)
	VFMADD231PD(number(math.Ln2), k, sum)
	return sum
}

// loop emits body for each vector of the n payments. at addresses a parameter's current vector.
func loop(label string, body func(at func(name string) Mem), names ...string) {
	bases := map[string]Register{}
	for _, name := range names {
		bases[name] = pointer(name)
	}
	n, i := Load(Param("n"), GP64()), GP64()
	XORQ(i, i)
	Label(label)
	body(func(name string) Mem { return Mem{Base: bases[name], Index: i, Scale: 8} })
	ADDQ(U8(lanes), i)
	CMPQ(i, n)
	JLT(LabelRef(label))
}

func accumulators(n int) []VecVirtual {
	acc := make([]VecVirtual, n)
	for k := range acc {
		acc[k] = YMM()
		VXORPD(acc[k], acc[k], acc[k])
	}
	return acc
}

// finish stores the total of each accumulator in sums, and returns.
func finish(acc []VecVirtual) {
	for k, v := range acc {
		half, high := XMM(), XMM()
		VEXTRACTF128(U8(1), v, half)
		VADDPD(v.AsX(), half, half)
		VUNPCKHPD(half, half, high)
		VADDSD(high, half, half)
		VMOVSD(half, Mem{Base: pointer("sums"), Disp: 8 * k})
	}
	VZEROUPPER()
	RET()
}

func declare(name, signature string) {
	TEXT(name, NOSPLIT, signature)
	Pragma("noescape")
}

func negate(v Op) VecVirtual { return apply(VXORPD, v, bits(1<<63)) }

func moments() {
	declare("momentsAVX2", "func(amount, period, pv *float64, n int, x float64, sums *[5]float64)")
	minusX, acc := negate(broadcast("x")), accumulators(5)
	loop("next", func(at func(string) Mem) {
		p := load(at("period"))
		v := apply(VMULPD, exp(apply(VMULPD, p, minusX)), at("amount"))
		p2 := apply(VMULPD, p, p)
		v2 := apply(VMULPD, v, p2)
		VMOVUPD(v, at("pv"))
		VADDPD(v, acc[0], acc[0])
		VFMADD231PD(v, p, acc[1])
		VADDPD(v2, acc[2], acc[2])
		VFMADD231PD(v2, p, acc[3])
		VFMADD231PD(v2, p2, acc[4])
	}, "amount", "period", "pv")
	finish(acc)
}

func growth() {
	declare("growthAVX2", "func(v, t *float64, n int)")
	loop("next", func(at func(string) Mem) {
		VMOVUPD(exp(apply(VDIVPD, load(at("v")), at("t"))), at("v"))
	}, "v", "t")
	finish(nil)
}

// value stores a vector's factors and risks, and adds it to the sums.
func value(at func(string) Mem, acc []VecVirtual, factor, g1, g2, g3 Op) {
	v := apply(VMULPD, factor, at("amount"))
	v1 := apply(VMULPD, v, g1)
	v2 := apply(VMULPD, v1, g2)
	VMOVUPD(factor, at("factor"))
	VMOVUPD(v1, at("risk"))
	VADDPD(v, acc[0], acc[0])
	VADDPD(v1, acc[1], acc[1])
	VADDPD(v2, acc[2], acc[2])
	VFMADD231PD(v2, g3, acc[3])
}

func continuous() {
	declare("continuousAVX2", "func(amount, time, level, factor, risk *float64, n int, spread float64, sums *[4]float64)")
	spread, acc := broadcast("spread"), accumulators(4)
	loop("next", func(at func(string) Mem) {
		t, x := load(at("time")), load(at("level"))
		VFMADD231PD(spread, t, x)
		value(at, acc, exp(negate(x)), t, t, t)
	}, "amount", "time", "level", "factor", "risk")
	finish(acc)
}

// periodic takes two loops, since the processor overlaps short chains better than one long one.
// The first leaves the exponents in factor.
func periodic() {
	declare("periodicAVX2", "func(amount, time, level, factor, risk *float64, n int, shift, minusFreq, perFreq float64, sums *[4]float64)")
	shift, minusFreq := broadcast("shift"), broadcast("minusFreq")
	loop("exponents", func(at func(string) Mem) {
		rate := log(apply(VADDPD, shift, at("level")))
		VMOVUPD(apply(VMULPD, rate, apply(VMULPD, minusFreq, at("time"))), at("factor"))
	}, "time", "level", "factor")
	perFreq, acc := broadcast("perFreq"), accumulators(4)
	loop("values", func(at func(string) Mem) {
		inverse := apply(VDIVPD, load(number(1)), apply(VADDPD, shift, at("level")))
		factor := exp(load(at("factor")))
		g1 := apply(VMULPD, inverse, at("time"))
		g2 := load(g1)
		VFMADD231PD(inverse, perFreq, g2)
		VFMADD213PD(g2, perFreq, inverse)
		value(at, acc, factor, g1, g2, inverse)
	}, "amount", "time", "level", "factor", "risk")
	finish(acc)
}
