package main

import (
	"fmt"
	"sync"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// A block is eight nodes: one vector of AVX-512, or two of AVX2.
const block = 8

func blockAt(base Register, v int) Mem { return Mem{Base: base, Disp: 8 * lanes * v} }

// series is a block of a geometric series' terms, and its ratio from one block to the next.
type series struct {
	terms  []VecVirtual
	growth VecVirtual
}

// newSeries reads a kernel.Series.
func newSeries(from Mem) series {
	wide := isWide()
	lanes = 4
	one, ratio := load(number(1)), broadcastFrom(from.Offset(8))
	square := multiply.of(ratio, ratio)
	fourth := multiply.of(square, square)
	odd, upper := YMM(), YMM()
	VBLENDPD(U8(0b1010), ratio, one, odd)
	VBLENDPD(U8(0b1100), square, one, upper)
	low := multiply.of(multiply.of(odd, broadcastFrom(from)), upper)
	high, growth := multiply.of(low, fourth), multiply.of(fourth, fourth)
	if !wide {
		return series{[]VecVirtual{low, high}, growth}
	}
	lanes = 8
	terms, wideGrowth := ZMM(), ZMM()
	VINSERTF64X4(U8(1), high, low.AsZ(), terms)
	VBROADCASTSD(growth.AsX(), wideGrowth)
	return series{[]VecVirtual{terms}, wideGrowth}
}

func (s series) advance() {
	for _, terms := range s.terms {
		VMULPD(s.growth, terms, terms)
	}
}

// blurInALoop convolves a block with a stencil of any radius.
func blurInALoop(in, stencil, radius Register) []VecVirtual {
	weight, blurred := vector(), make([]VecVirtual, block/lanes)
	VBROADCASTSD(Mem{Base: stencil}, weight)
	for v := range blurred {
		blurred[v] = multiply.of(weight, blockAt(in, v))
	}
	k, minusK := GP64(), GP64()
	MOVQ(radius, k)
	MOVQ(radius, minusK)
	NEGQ(minusK)
	JEQ(LabelRef("blurred"))
	Label("tap")
	VBROADCASTSD(Mem{Base: stencil, Index: k, Scale: 8}, weight)
	for v := range blurred {
		pair := add.of(load(blockAt(in, v).Idx(minusK, 8)), blockAt(in, v).Idx(k, 8))
		VFMADD231PD(pair, weight, blurred[v])
	}
	INCQ(minusK)
	DECQ(k)
	JNE(LabelRef("tap"))
	Label("blurred")
	return blurred
}

// blurByShifts takes a stencil of a fixed radius. It reads whole blocks and shifts them, since a load that
// spans two lines of the cache takes twice as long, and must wait for the stores of the step before.
func blurByShifts(in, stencil Register, radius int) []VecVirtual {
	blocks := map[int]VecVirtual{}
	for b := -(radius + block - 1) / block; b <= (radius+block-1)/block; b++ {
		blocks[b] = load(blockAt(in, b))
	}
	movedBy := func(k int) VecVirtual {
		b, by := k>>3, k&(block-1)
		if by == 0 {
			return blocks[b]
		}
		moved := ZMM()
		VALIGNQ(U8(by), blocks[b], blocks[b+1], moved)
		return moved
	}
	sum := ZMM()
	VMULPD_BCST(Mem{Base: stencil}, blocks[0], sum)
	for k := radius; k > 0; k-- {
		VFMADD231PD_BCST(Mem{Base: stencil, Disp: 8 * k}, add.of(movedBy(-k), movedBy(k)), sum)
	}
	return []VecVirtual{sum}
}

// fixedRadii are those of kernel.StencilLength, the commonest first.
var fixedRadii = []int{8, 7, 6, 5, 9, 10, 4, 12, 16}

// overBlurred emits a loop over the blocks that are skipped, and one over the rest of `in`, convolved with the stencil.
func overBlurred(skip func(), body func(blurred []VecVirtual), advance func()) {
	in, stencil := pointer("in"), pointer("stencil")
	n, skipped, radius, node := Load(Param("n"), GP64()), Load(Param("skipped"), GP64()), Load(Param("radius"), GP64()), GP64()
	repeat := func(label string, end Register, work func()) {
		Label(label)
		work()
		ADDQ(U8(8*block), in)
		advance()
		ADDQ(U8(block), node)
		CMPQ(node, end)
		JLT(LabelRef(label))
	}
	XORQ(node, node)
	TESTQ(skipped, skipped)
	JEQ(LabelRef("start"))
	repeat("skip", skipped, skip)
	Label("start")
	for _, fixed := range fixedRadii {
		if isWide() {
			CMPQ(radius, U8(fixed))
			JNE(LabelRef(fmt.Sprint("not", fixed)))
			repeat(fmt.Sprint("radius", fixed), n, func() { body(blurByShifts(in, stencil, fixed)) })
			JMP(LabelRef("done"))
			Label(fmt.Sprint("not", fixed))
		}
	}
	repeat("block", n, func() { body(blurInALoop(in, stencil, radius)) })
	if isWide() {
		Label("done")
	}
}

const rowParameters = "in *float64, n, skipped int, stencil *float64, radius int"

func blur() {
	declare("blur", "func(out, "+rowParameters+")")
	out := pointer("out")
	overBlurred(func() {}, func(blurred []VecVirtual) {
		for v, value := range blurred {
			VMOVUPD(value, blockAt(out, v))
		}
	}, func() { ADDQ(U8(8*block), out) })
	finish(nil)
}

const less, greater = 0x11, 0x1e

// lanesWhere compares a block's vectors, and returns a bit for each lane. It gives each result to use, if that is not nil.
func lanesWhere(test int, x, y []VecVirtual, use func(v int, mask Register)) GPVirtual {
	all := GP64()
	for v := range x {
		var mask Register = YMM()
		bits := GP64()
		if isWide() {
			mask = K()
		}
		VCMPPD(U8(test), y[v], x[v], mask)
		if isWide() {
			KMOVB(mask, bits.As32())
		} else {
			VMOVMSKPD(mask, bits.As32())
		}
		if v == 0 {
			MOVQ(bits, all)
		} else {
			SHLQ(U8(4), bits)
			ORQ(bits, all)
		}
		if use != nil {
			use(v, mask)
		}
	}
	return all
}

// The offsets in a kernel.Row.
const paymentAt, strikeAt, signAt, paymentAcrossAt, strikeAcrossAt = 0, 16, 32, 40, 48

func inRow(offset int) Mem { return Mem{Base: pointer("row"), Disp: offset} }

func stepBack() {
	declare("stepBack", "func(row *float64, values, gains *float64, used *byte, "+rowParameters+", from, to int, kinks *float64) int")
	payment, strike := newSeries(inRow(paymentAt)), newSeries(inRow(strikeAt))
	values, gains, used := pointer("values"), pointer("gains"), pointer("used")
	sign, zeros := broadcastFrom(inRow(signAt)), accumulators(block/lanes)
	skip := func() {
		for v, terms := range strike.terms {
			VMOVUPD(terms, blockAt(values, v))
		}
		MOVB(U8(0xff), Mem{Base: used})
	}
	overBlurred(skip, func(kept []VecVirtual) {
		gain := make([]VecVirtual, len(kept))
		for v := range kept {
			VADDPD(payment.terms[v], kept[v], kept[v])
			gain[v] = multiply.of(subtract.of(kept[v], strike.terms[v]), sign)
			VMOVUPD(gain[v], blockAt(gains, v))
		}
		bits := lanesWhere(greater, gain, zeros, func(v int, mask Register) {
			if isWide() {
				VBLENDMPD(strike.terms[v], kept[v], mask, kept[v])
			} else {
				VBLENDVPD(mask, strike.terms[v], kept[v], kept[v])
			}
			VMOVUPD(kept[v], blockAt(values, v))
		})
		MOVB(bits.As8(), Mem{Base: used})
	}, func() {
		payment.advance()
		strike.advance()
		ADDQ(U8(8*block), values)
		ADDQ(U8(8*block), gains)
		INCQ(used)
	})
	roundKinks()
	finish(nil)
}

// laneBits has a bit of its own in each lane of a block.
var laneBits = sync.OnceValue(func() Mem {
	table := GLOBL("laneBits", RODATA|NOPTR)
	for lane := range block {
		DATA(8*lane, U64(1<<lane))
	}
	return table
})

// where returns the lanes of one vector of a block whose bits are set in a byte, and zeros for the rest.
func where(bits Mem, v int, x VecVirtual) VecVirtual {
	chosen := vector()
	if isWide() {
		mask := K()
		KMOVB(bits, mask)
		VMOVAPD_Z(x, mask, chosen)
		return chosen
	}
	own := load(laneBits().Offset(8 * lanes * v))
	VPBROADCASTB(bits, chosen)
	VPAND(own, chosen, chosen)
	VPCMPEQQ(own, chosen, chosen)
	return and.of(chosen, x)
}

func stepOn() {
	declare("stepOn", "func(row *float64, alive *float64, arrivals *float64, used *byte, "+rowParameters+", kinks *float64, count int, sums *[2]float64)")
	payment, strike := newSeries(inRow(paymentAt)), newSeries(inRow(strikeAt))
	alive, arrivals, used := pointer("alive"), pointer("arrivals"), pointer("used")
	paid, struck := accumulators(block/lanes), accumulators(block/lanes)
	skip := func() {
		for v, zero := range paid {
			VMOVUPD(zero, blockAt(alive, v))
		}
	}
	overBlurred(skip, func(blurred []VecVirtual) {
		for v, mass := range blurred {
			for part, figure := range []VecVirtual{mass, payment.terms[v], strike.terms[v]} {
				VMOVUPD(figure, blockAt(arrivals, v).Offset(8*block*part))
			}
			ended := where(Mem{Base: used}, v, mass)
			VSUBPD(ended, mass, mass)
			VMOVUPD(mass, blockAt(alive, v))
			VFMADD231PD(mass, payment.terms[v], paid[v])
			VFMADD231PD(ended, strike.terms[v], struck[v])
		}
	}, func() {
		payment.advance()
		strike.advance()
		ADDQ(U8(8*block), alive)
		ADDQ(U32(3*8*block), arrivals)
		INCQ(used)
	})
	reverseKinks(paid, struck)
	for _, acc := range [][]VecVirtual{paid, struck} {
		high := acc[len(acc)-1]
		if isWide() {
			high = YMM()
			VEXTRACTF64X4(U8(1), acc[0], high)
		}
		VADDPD(high, acc[0].AsY(), acc[0].AsY())
	}
	finish([]VecVirtual{paid[0], struck[0]})
}
