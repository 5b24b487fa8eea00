//go:build linux

package main

import (
	"fmt"

	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

func (b *bench) credit() {
	b.creditAgainstOthers()
	parCalls()
	bursts()
}

// creditAgainstOthers times the two binaries on one thread, less what each takes to load the book.
func (b *bench) creditAgainstOthers() {
	const ticks, moves = 30_000, 15
	k, t := creditBook{bonds: 3000, desks: []string{"P0"}}, best{}
	logs := map[string]string{"load": b.writeLog("load", k, 0, 0), "tick": b.writeLog("tick", k, ticks, 0), "move": b.writeLog("move", k, 0, moves)}
	programs := map[string]string{"ours": b.keyrate(), "release": b.release()}
	for range rounds {
		for work, path := range logs {
			for side, program := range programs {
				t.time(side+work, 1, func() { replay(program, path, "GOMAXPROCS=1") })
			}
		}
	}
	each := func(side, work string, count int) float64 { return (t[side+work] - t[side+"load"]) / float64(count) }
	quantLib := best{}
	quantLib.noteEach(output(b.quantLibProgram("harness"), "credit"), "tick", "move")
	faster("credit book's curve move, a bond : the release", each("ours", "move", moves*k.bonds), each("release", "move", moves*k.bonds), atLeast(8))
	faster("the same : QuantLib", each("ours", "move", moves*k.bonds), quantLib["move"], target{})
	faster("credit book's tick : the release", each("ours", "tick", ticks), each("release", "tick", ticks), atLeast(5))
	faster("the same : QuantLib", each("ours", "tick", ticks), quantLib["tick"], target{})
}

// localBook is a book in this process, on one thread.
type localBook struct{ *state.Book }

func newLocalBook(w workload) localBook {
	book := localBook{state.New(state.Options{Workers: 1})}
	w.write(book)
	book.Changes()
	return book
}

func (book localBook) send(events ...messages.Event) {
	for _, e := range events {
		book.Apply(messages.Step{Seq: book.Seq() + 1, Time: marketOpen, Items: []messages.Item{{Kind: e.Kind(), Event: e}}})
	}
}

// publish applies some events, and then reads the risk as a processor would.
func (book localBook) publish(events ...messages.Event) {
	book.send(events...)
	book.Changes()
}

func parCalls() {
	const bonds = 1000
	t, books := best{}, map[int]creditBook{}
	for _, sort := range []int{bullet, parCall} {
		books[sort] = creditBook{bonds: bonds, desks: []string{"P0"}, sorts: func(int) int { return sort }}
	}
	for range rounds {
		for sort, k := range books {
			book := newLocalBook(k)
			for round := range 20 {
				ticks := make([]messages.Event, bonds)
				for i := range ticks {
					ticks[i] = k.tick(round*bonds + i)
				}
				t.time(fmt.Sprint(sort, "tick"), bonds, func() { book.publish(ticks...) })
				t.time(fmt.Sprint(sort, "move"), bonds, func() { book.publish(curve(round + 1)) })
			}
		}
	}
	for _, work := range []string{"tick", "move"} {
		slower("a par call's "+work+" : a bullet's", t[fmt.Sprint(parCall, work)], t[fmt.Sprint(bullet, work)], atMost(15))
	}
}

func bursts() {
	k, t, burst := creditBook{bonds: 3000, desks: []string{"P0", "P1", "P2", "P3"}}, best{}, make([]messages.Event, 100)
	for move := range burst {
		burst[move] = curve(move + 1)
	}
	free, limited := newLocalBook(k), newLocalBook(k)
	for _, p := range limited.Portfolios() {
		limited.publish(&messages.Limit{ID: p.Portfolio, Portfolio: p.Portfolio, Measure: "dv01", Max: new(float64(p.DV01) / 0.9)})
	}
	for range 3 * rounds {
		t.time("one", 1, func() { free.publish(curve(0)) })
		t.time("free", 1, func() { free.publish(burst...) })
		t.time("limited", 1, func() { limited.publish(burst...) })
	}
	slower("100 curves between two publications : one", t["free"], t["one"], atMost(3))
	slower("the same, with DV01 limits 90% used : one", t["limited"], t["one"], atMost(6))
}

// againstRelease times the standard book in this version and in the release.
func (b *bench) againstRelease() {
	const ticks = 1_000_000
	t, path := best{}, b.writeLog("standard", book{10_000, 1, 10_000}, ticks, 0)
	ours := b.built("state.test", "go", "test", "-c", "./state")
	theirs := b.built("release-state.test", "go", "test", "-C", b.releaseSource(), "-c", "./state")
	programs := map[string]string{"ours": b.keyrate(), "release": b.release()}
	for range 2*rounds - 1 {
		for side, program := range programs {
			t.time(side+"replay", ticks, func() { replay(program, path) })
		}
		for _, name := range []string{"Tick", "CurveMove", "TickAndRollup", "LimitsAndAttribution"} {
			t.runBuilt(ours, "./state", "ours", "^Benchmark"+name+"$", "-test.cpu=1", "-test.benchtime=500ms")
			t.runBuilt(theirs, "./state", "release", "^Benchmark"+name+"$", "-test.cpu=1", "-test.benchtime=500ms")
		}
	}
	faster("a bullet's tick from a file, in all : the release", t["oursreplay"], t["releasereplay"], atLeast(1.8))
	for _, c := range [][2]string{
		{"Tick", "a bullet's tick"}, {"CurveMove", "curve move, a bullet"}, {"TickAndRollup", "a tick and its rollup"}, {"LimitsAndAttribution", "a tick, with limits and attribution"},
	} {
		slower(c[1]+" : the release", t["ours"+c[0]], t["release"+c[0]], atMost(1))
	}
}
