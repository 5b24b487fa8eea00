//go:build linux

package main

import (
	"fmt"
	"math"
	"runtime"
	"syscall"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/messages"
)

var (
	desks     = book{10_000, 100, 1000}
	oneHolder = book{10_000, 10, 1000}
	largeBook = book{100_000, 1000, 1000}
)

// flood sends messages as fast as the broker takes them, and returns their rate until the consumer has answered the last.
func (f *feed) flood(payloads [][]byte, count int) float64 {
	return float64(count) / f.pace(payloads, count, math.Inf(1)).Seconds()
}

// pace sends so many messages a second, and returns how long it took until the consumer had answered the last.
func (f *feed) pace(payloads [][]byte, count int, rate float64) time.Duration {
	began := time.Now()
	// Asking for an acknowledgement only now and then leaves the most to the broker and its consumer.
	var acks []jetstream.PubAckFuture
	for i, every := 0, max(32_000/len(payloads[0]), 1); i < count; i++ {
		if payload := payloads[i%len(payloads)]; i%every != 0 && i < count-1 {
			check(f.js.Conn().Publish(priceSubject, payload))
			f.sent++
		} else {
			acks = append(acks, f.publish(priceSubject, payload))
		}
		if len(acks) > 8 {
			<-acks[0].Ok()
			acks = acks[1:]
		}
		if i%100 == 0 {
			time.Sleep(time.Duration(float64(i)/rate*1e9) - time.Since(began))
		}
	}
	return f.await(f.flush(), 1).Sub(began)
}

// withProcessor returns a feed whose processor has published the book.
func (b *bench) withProcessor(k book, flags ...string) *feed {
	f := b.newFeed()
	loaded := k.load(f)
	b.startProcessor(f, flags...)
	f.await(loaded, k.portfolios)
	return f
}

func (b *bench) live() {
	const ticks = 1_000_000
	singles, arrays := desks.payloads(1), desks.payloads(100)
	var bare, bareRead, single, read, limited, batched, lags []float64
	for range rounds {
		f := b.newFeed()
		last := desks.load(f) + ticks
		consumer, _ := b.startRole("as-bare", f.url, fmt.Sprint(last))
		bare = append(bare, f.flood(singles, ticks))

		// Both read the log that this has left, from the start of their process.
		stop(consumer)
		began := time.Now()
		b.startRole("as-bare", f.url, fmt.Sprint(last))
		bareRead = append(bareRead, ticks/f.await(last, 1).Sub(began).Seconds())
		stop(b.children[len(b.children)-1])
		began = time.Now()
		b.startProcessor(f)
		read = append(read, ticks/f.await(last, 1).Sub(began).Seconds())

		single = append(single, b.withProcessor(desks).flood(singles, ticks))
		steady := 0.8 * bare[len(bare)-1]
		lags = append(lags, float64(b.withProcessor(desks).pace(singles, ticks, steady))-ticks/steady*1e9)
		batched = append(batched, 100*b.withProcessor(desks).flood(arrays, 3*ticks/100))

		f = b.withProcessor(desks)
		for p := range desks.portfolios {
			f.send(&messages.Limit{ID: fmt.Sprint(p), Portfolio: fmt.Sprint("P", p), Measure: "dv01", Max: new(2e6)})
		}
		f.send(&messages.Clock{Date: valuationDate + 1})
		f.await(f.flush(), desks.portfolios)
		limited = append(limited, f.flood(singles, ticks))
	}
	compareRates("live ticks, one a message : bare broker", single, bare, 0.8)
	slower("lag after 1M ticks at 80% of bare : two rounds", median(lags), 200e6, atMost(1))
	compareRates("the same with limits and attribution : without", limited, single, 0.8)
	compareRates("live ticks in arrays of 100 : bare, one a message", batched, bare, 3)
	compareRates("rebuilding from the stream : bare read", read, bareRead, 0.6)
}

// tree puts 1,000 portfolios under 100 desks, 10 divisions and a firm, with a limit on each of those.
func (b *bench) tree() {
	const ticks = 1_000_000
	k := book{10_000, 1000, 100}
	singles := k.payloads(1)
	var flat, nested []float64
	for range 2*rounds - 1 {
		flat = append(flat, b.withProcessor(k).flood(singles, ticks))
		f := b.withProcessor(k)
		below, count := "P", k.portfolios
		for _, level := range []string{"desk", "division", "firm"} {
			for i := range count {
				f.send(&messages.Portfolio{ID: fmt.Sprint(below, i), Parent: new(fmt.Sprint(level, i/10))})
			}
			below, count = level, count/10
			for i := range count {
				id := fmt.Sprint(level, i)
				f.send(&messages.Portfolio{ID: id})
				f.send(&messages.Limit{ID: id, Portfolio: id, Measure: "dv01", Max: new(2e8 / float64(count))})
			}
		}
		f.await(f.flush(), 1)
		nested = append(nested, f.flood(singles, ticks))
	}
	compareRates("live ticks, 1,000 portfolios in a tree : in none", nested, flat, 0.85)
}

func compareRates(work string, ours, reference []float64, want float64) {
	row(work, perSecond(median(ours)), perSecond(median(reference)), median(ours)/median(reference), atLeast(want))
}

// p99 sends 1,000 ticks a second, and times each from when it was due until a rollup reflects it.
func (f *feed) p99(payloads [][]byte) float64 {
	const warmUp, ticks = 500, 5000
	// Go's timers wake on whole milliseconds, which would swamp both figures.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	first, began := f.sent+1, time.Now()
	due := func(i int) time.Time { return began.Add(time.Duration(i) * time.Millisecond) }
	for i := range warmUp + ticks {
		for time.Until(due(i)) > 0 {
			_ = syscall.Nanosleep(new(syscall.NsecToTimespec(int64(time.Until(due(i))))), nil) // woken early, it goes round again
		}
		f.publish(priceSubject, payloads[i])
	}
	var waits []float64
	for len(waits) < warmUp+ticks {
		r := <-f.heard
		for next := len(waits); first+uint64(next) <= r.seq; next++ {
			waits = append(waits, float64(r.at.Sub(due(next))))
		}
	}
	return p99(waits[warmUp:])
}

func (b *bench) latency() {
	payloads := oneHolder.payloads(1)
	var bare, ours []float64
	for range rounds {
		f := b.newFeed()
		loaded := oneHolder.load(f)
		b.startRole("as-bare", f.url, fmt.Sprint(loaded))
		f.await(loaded, 1)
		bare = append(bare, f.p99(payloads))
		ours = append(ours, b.withProcessor(oneHolder, "--conflate=0").p99(payloads))
	}
	slower("tick to rollup, p99 : bare round trip", median(ours), median(bare), atMost(3))
}

// large keeps one processor through a day's life: a load, curve moves, a close, snapshots and a flood of ticks.
func (b *bench) large() {
	if len(b.quantLib) == 0 {
		b.timeQuantLib()
	}
	f := b.withProcessor(largeBook, "--snapshot-every=15s")
	processor, began := b.children[len(b.children)-1], time.Now()
	var moves []float64
	for move := range 15 {
		time.Sleep(300 * time.Millisecond) // past the conflation of the move before
		sent := time.Now()
		f.send(curve(move + 1))
		moves = append(moves, float64(f.await(f.flush(), largeBook.portfolios).Sub(sent)))
	}
	reference := b.quantLib["move"] * float64(largeBook.bonds)
	faster("curve move, 100,000 bonds, to last rollup : QuantLib", median(moves), reference, atLeast(1200))

	f.send(&messages.Clock{Date: valuationDate + 1})
	for payloads := largeBook.payloads(100); time.Since(began) < 35*time.Second; {
		f.flood(payloads, 10_000)
	}
	peak := peakMiB(processor)
	row("that book's peak resident memory : its budget", fmt.Sprintf("%.0f MiB", peak), "512 MiB", peak/512, atMost(1))
}
