package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The offsets in a kernel.Kinks, and its size.
const acrossAt, startAt, lanesAt, kinksSize = 8 * block, 16 * block, 16*block + 8, 16*block + 16

const signBit = 1 << 63

func magnitude(x Op) VecVirtual { return and.of(x, bits(signBit-1)) }

// roundKinks ends stepBack. It goes by whole blocks, so that each load can take its data from the store before it.
func roundKinks() {
	gains, values, kinks := pointer("gains"), pointer("values"), pointer("kinks")
	node, to, count, within := Load(Param("from"), GP64()), Load(Param("to"), GP64()), GP64(), GP64()
	XORQ(count, count)
	lane := GP64()
	MOVQ(node, lane)
	ANDQ(U8(block-1), lane)
	SUBQ(lane, node)
	MOVQ(U32(0xff), within)
	SHLXQ(lane, within, within)
	JMP(LabelRef("more"))

	Label("kinks")
	at := func(base Register, v int) Mem { return blockAt(base, v).Idx(node, 8) }
	vectors := block / lanes
	rise, gain, width := make([]VecVirtual, vectors), make([]VecVirtual, vectors), make([]VecVirtual, vectors)
	for v := range vectors {
		rise[v] = riseAround(at(gains, v))
		gain[v], width[v] = magnitude(load(at(gains, v))), magnitude(rise[v])
	}
	found, left, whole := lanesWhere(less, gain, width, nil), GP64(), GP64()
	MOVQ(to, left)
	SUBQ(node, left)
	MOVQ(U32(block), whole)
	CMPQ(left, whole)
	CMOVQGT(whole, left)
	BZHIQ(left, within, within)
	ANDQ(within, found)
	JEQ(LabelRef("next"))

	MOVQ(node, Mem{Base: kinks, Disp: startAt})
	MOVQ(found, Mem{Base: kinks, Disp: lanesAt})
	for v := range vectors {
		u := divide.of(add.of(gain[v], gain[v]), width[v])
		extra, slope := rounding(u)
		change := multiply.of(multiply.of(multiply.of(broadcastFrom(inRow(signAt)), number(0.5)), width[v]), extra)
		VMOVUPD(subtract.of(load(at(values, v)), where(Mem{Base: kinks, Disp: lanesAt}, v, change)), at(values, v))

		// Zero less a gain has the sign bit only if the gain is above 0.
		isUsed := and.of(subtract.of(load(number(0)), at(gains, v)), bits(signBit))
		VMOVUPD(xor.of(xor.of(slope, bits(signBit)), isUsed), blockAt(kinks, v))
		VFNMADD231PD(u, slope, extra)
		VMOVUPD(multiply.of(extra, or.of(and.of(rise[v], bits(signBit)), number(0.5))), blockAt(kinks, v).Offset(acrossAt))
	}
	ADDQ(U32(kinksSize), kinks)
	INCQ(count)

	Label("next")
	MOVQ(U32(0xff), within)
	ADDQ(U8(block), node)
	Label("more")
	CMPQ(node, to)
	JLT(LabelRef("kinks"))
	Store(count, ReturnIndex(0))
}

// riseAround returns each lane's neighbour above less its neighbour below.
func riseAround(at Mem) VecVirtual {
	if !isWide() {
		return subtract.of(load(at.Offset(8)), at.Offset(-8))
	}
	own, above, below := load(at), ZMM(), ZMM()
	VALIGNQ(U8(1), own, load(at.Offset(8*block)), above)
	VALIGNQ(U8(block-1), load(at.Offset(-8*block)), own, below)
	return subtract.of(above, below)
}

func rounding(u VecVirtual) (extra, slope VecVirtual) {
	far, near := subtract.of(load(number(2)), u), greatest.of(subtract.of(load(number(1)), u), number(0))
	far2, near2 := multiply.of(far, far), multiply.of(near, near)
	extra = multiply.of(multiply.of(near2, near2), horner(near, -1.0/10, 1.0/12))
	plusTimes.into(extra, multiply.of(far2, far2), horner(far, 1.0/40, -1.0/24))
	slope = multiply.of(multiply.of(near2, near), horner(near, 1.0/2, -1.0/3))
	plusTimes.into(slope, multiply.of(far2, far), horner(far, -1.0/8, 1.0/6))
	return extra, slope
}

// reverseKinks ends stepOn.
func reverseKinks(paid, struck []VecVirtual) {
	kinks, count := pointer("kinks"), Load(Param("count"), GP64())
	TESTQ(count, count)
	JEQ(LabelRef("reversed"))
	Label("reverse")
	start, arrivals, alive := GP64(), pointer("arrivals"), pointer("alive")
	MOVQ(Mem{Base: kinks, Disp: startAt}, start)
	LEAQ(Mem{Base: alive, Index: start, Scale: 8}, alive)
	LEAQ(Mem{Base: start, Index: start, Scale: 2}, start) // a node has three arrivals
	LEAQ(Mem{Base: arrivals, Index: start, Scale: 8}, arrivals)
	own, across := make([]VecVirtual, len(paid)), make([]VecVirtual, len(paid))
	for v := range paid {
		mass, isKink := load(blockAt(arrivals, v)), Mem{Base: kinks, Disp: lanesAt}
		own[v] = where(isKink, v, multiply.of(mass, blockAt(kinks, v)))
		across[v] = where(isKink, v, multiply.of(mass, blockAt(kinks, v).Offset(acrossAt)))
		ofPayment, ofStrike := broadcastFrom(inRow(paymentAcrossAt)), broadcastFrom(inRow(strikeAcrossAt))
		timesPlus.into(ofPayment, across[v], own[v])
		timesPlus.into(ofStrike, across[v], own[v])
		VFNMADD231PD(blockAt(arrivals, v).Offset(8*block), ofPayment, paid[v])
		VFMADD231PD(blockAt(arrivals, v).Offset(16*block), ofStrike, struck[v])
	}
	moveMass(alive, own, across)
	ADDQ(U32(kinksSize), kinks)
	DECQ(count)
	JNE(LabelRef("reverse"))
	Label("reversed")
}

// moveMass adds across to the node below each, and takes own from the node itself and across from the one above.
func moveMass(alive Register, own, across []VecVirtual) {
	change := func(op instruction, at Mem, by VecVirtual) { VMOVUPD(op.of(load(at), by), at) }
	if !isWide() {
		for offset, op := range []instruction{add, subtract, subtract} {
			for v, by := range [][]VecVirtual{across, own, across}[offset] {
				change(op, blockAt(alive, v).Offset(8*(offset-1)), by)
			}
		}
		return
	}
	zero := accumulators(1)[0]
	shifted := func(by int, low, high VecVirtual) VecVirtual {
		result := ZMM()
		VALIGNQ(U8(by), low, high, result)
		return result
	}
	change(add, blockAt(alive, -1), shifted(1, zero, across[0]))
	middle := subtract.of(add.of(load(blockAt(alive, 0)), shifted(1, across[0], zero)), own[0])
	VMOVUPD(subtract.of(middle, shifted(block-1, zero, across[0])), blockAt(alive, 0))
	change(subtract, blockAt(alive, 1), shifted(block-1, across[0], zero))
}
