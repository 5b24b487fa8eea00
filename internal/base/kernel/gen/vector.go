package main

import (
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// lanes is the width of the vectors that are being written: 4 for AVX2, 8 for AVX-512.
var lanes int

func isWide() bool { return lanes == 8 }

func vector() VecVirtual {
	if isWide() {
		return ZMM()
	}
	return YMM()
}

var constants = map[uint64]Mem{}

// bits returns a constant in memory: an AVX2 vector with the pattern in every lane.
func bits(pattern uint64) Mem {
	if _, ok := constants[pattern]; !ok {
		constants[pattern] = GLOBL(fmt.Sprintf("x%016x", pattern), RODATA|NOPTR)
		for lane := range 4 {
			DATA(8*lane, U64(pattern))
		}
	}
	return constants[pattern]
}

func number(v float64) Mem { return bits(math.Float64bits(v)) }

// needsBroadcast says that an operand is a constant, of which AVX-512 reads one lane.
func needsBroadcast(operand Op) bool {
	m, ok := operand.(Mem)
	return ok && m.Symbol.Static && isWide()
}

// instruction is an operation, and its form for a constant under AVX-512.
type instruction struct{ plain, broadcast func(...Op) }

var (
	add        = instruction{VADDPD, VADDPD_BCST}
	subtract   = instruction{VSUBPD, VSUBPD_BCST}
	multiply   = instruction{VMULPD, VMULPD_BCST}
	divide     = instruction{VDIVPD, VDIVPD_BCST}
	least      = instruction{VMINPD, VMINPD_BCST}
	greatest   = instruction{VMAXPD, VMAXPD_BCST}
	and        = instruction{VANDPD, VANDPD_BCST}
	or         = instruction{VORPD, VORPD_BCST}
	xor        = instruction{VXORPD, VXORPD_BCST}
	addBits    = instruction{VPADDQ, VPADDQ_BCST}
	shiftLeft  = instruction{plain: VPSLLQ}
	shiftRight = instruction{plain: VPSRLQ}
	timesPlus  = instruction{VFMADD213PD, VFMADD213PD_BCST} // result = result·a + b
	plusTimes  = instruction{VFMADD231PD, VFMADD231PD_BCST} // result += a·b
)

func (op instruction) into(result, a, b Op) {
	if needsBroadcast(b) {
		op.broadcast(b, a, result)
	} else {
		op.plain(b, a, result)
	}
}

// of returns a new register that holds "a op b".
func (op instruction) of(a, b Op) VecVirtual {
	result := vector()
	op.into(result, a, b)
	return result
}

func load(from Op) VecVirtual {
	v := vector()
	if needsBroadcast(from) {
		VBROADCASTSD(from, v)
	} else {
		VMOVUPD(from, v)
	}
	return v
}

func pointer(name string) Register { return Load(Param(name), GP64()) }

func broadcast(name string) VecVirtual {
	argument, err := Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return broadcastFrom(argument.Addr)
}

func broadcastFrom(at Mem) VecVirtual {
	v := vector()
	VBROADCASTSD(at, v)
	return v
}

// place addresses a parameter's current vector.
type place func(name string) Mem

// loop emits body for the vectors at first, first+step and so on, of n elements.
func loop(label string, first, step int, body func(at place), names ...string) {
	bases := map[string]Register{}
	for _, name := range names {
		bases[name] = pointer(name)
	}
	n, i := Load(Param("n"), GP64()), GP64()
	MOVQ(U32(first), i)
	Label(label)
	body(func(name string) Mem { return Mem{Base: bases[name], Index: i, Scale: 8} })
	ADDQ(U8(step), i)
	CMPQ(i, n)
	JLT(LabelRef(label))
}

func accumulators(n int) []VecVirtual {
	acc := make([]VecVirtual, n)
	for k := range acc {
		acc[k] = vector()
		VXORPD(acc[k], acc[k], acc[k])
	}
	return acc
}

// sumOver emits a loop that adds up count sums in eight lanes each, and returns them folded into
// four. AVX2 takes the low four lanes in one pass and the high four in another.
func sumOver(count int, body func(at place, acc []VecVirtual), names ...string) []VecVirtual {
	pass := func(label string, first int) []VecVirtual {
		acc := accumulators(count)
		loop(label, first, 8, func(at place) { body(at, acc) }, names...)
		return acc
	}
	acc := pass("low", 0)
	if isWide() {
		for _, v := range acc {
			high := YMM()
			VEXTRACTF64X4(U8(1), v, high)
			VADDPD(high, v.AsY(), v.AsY())
		}
		return acc
	}
	saved := AllocLocal(32 * count)
	for k, v := range acc {
		VMOVUPD(v, saved.Offset(32*k))
	}
	acc = pass("high", 4)
	for k, v := range acc {
		VADDPD(saved.Offset(32*k), v, v)
	}
	return acc
}

// finish stores the total of each accumulator's low four lanes in sums, and returns.
func finish(acc []VecVirtual) {
	for k, v := range acc {
		half, high := XMM(), XMM()
		VEXTRACTF128(U8(1), v.AsY(), half)
		VADDPD(v.AsX(), half, half)
		VUNPCKHPD(half, half, high)
		VADDSD(high, half, half)
		VMOVSD(half, Mem{Base: pointer("sums"), Disp: 8 * k})
	}
	VZEROUPPER()
	RET()
}

func declare(name, signature string) {
	TEXT(name+map[int]string{4: "AVX2", 8: "AVX512"}[lanes], NOSPLIT, signature)
	Pragma("noescape")
}
