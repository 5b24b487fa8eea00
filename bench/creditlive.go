//go:build linux

package main

import (
	"fmt"
	"log"
	"os/exec"
	"reflect"
	"time"

	"github.com/keyrate/keyrate/consumer"
	"github.com/keyrate/keyrate/messages"
)

const shards = 4

// desksOfShards names a desk for each shard to own.
func desksOfShards() (desks []string) {
	for n := 0; len(desks) < shards; n++ {
		if id := fmt.Sprint("P", n); (consumer.Shard{Index: len(desks), Count: shards}).Owns(id) {
			desks = append(desks, id)
		}
	}
	return desks
}

// market sends so many ticks and curves a second, and returns when each message was due. It ends on a curve, which moves every desk.
func (f *feed) market(k creditBook, seconds, ticks, curves int) (due []time.Time) {
	began, between := time.Now(), ticks/curves
	for move := range seconds * curves {
		for t := move * between; t < (move+1)*between; t++ {
			at := began.Add(time.Duration(t) * time.Second / time.Duration(ticks))
			time.Sleep(time.Until(at))
			f.send(k.tick(t))
			due = append(due, at)
		}
		f.send(curve(move + 1))
		due = append(due, due[len(due)-1])
	}
	return due
}

// rollupsUntil returns all that are heard until so many portfolios have one of a seq.
func (f *feed) rollupsUntil(seq uint64, portfolios int) (all []rollup) {
	for deadline := time.After(2 * time.Minute); portfolios > 0; {
		select {
		case r := <-f.heard:
			all = append(all, r)
			if r.seq >= seq {
				portfolios--
			}
		case <-deadline:
			log.Panicf("no rollup of seq %d came", seq)
		}
	}
	return all
}

// load ends on a curve too, so that every desk has a rollup of the last seq.
func (k creditBook) load(f *feed) uint64 {
	k.write(f)
	f.send(curve(0))
	return f.flush()
}

// liveCredit runs the fast market on a new processor, which it then stops. It returns the age of each rollup as it comes, and as the next replaces it.
func (b *bench) liveCredit(f *feed, k creditBook, seconds int) (delays, ages []float64) {
	loaded := k.load(f)
	defer stop(b.startProcessor(f))
	f.await(loaded, shards)
	due := f.market(k, seconds, 5000, 200)
	shown := map[string]uint64{}
	for _, r := range f.rollupsUntil(f.flush(), shards) {
		if was := shown[r.msg.Subject]; was > loaded {
			delays = append(delays, float64(r.at.Sub(due[r.seq-loaded-1])))
			ages = append(ages, float64(r.at.Sub(due[was-loaded])))
		}
		shown[r.msg.Subject] = r.seq
	}
	return delays, ages
}

func (b *bench) creditLive() {
	const seconds = 60
	k := creditBook{bonds: 20_000, desks: desksOfShards()}
	f := b.newFeed()
	delays, ages := b.liveCredit(f, k, seconds)
	slower("live credit book, a rollup's age as it comes, p99", p99(delays), 500e6, atMost(1))
	slower("its age as the next replaces it, median", median(ages), 500e6, atMost(1))
	slower("the same, p99", p99(ages), 500e6, target{})
	slower("its age as it comes, last tenth of the minute : first", median(delays[len(delays)*9/10:]), median(delays[:len(delays)/10]), atMost(1.5))

	t := best{}
	for range rounds {
		t.time("replay", 1, func() { output(b.keyrate(), "replay", "--nats", f.url) })
	}
	faster("replay of that minute : real time", t["replay"], seconds*1e9, atLeast(10))

	f = b.newFeed()
	for _, desk := range k.desks {
		f.send(&messages.Limit{ID: desk, Portfolio: desk, Measure: "dv01", Max: new(2e7)})
	}
	limited, _ := b.liveCredit(f, k, seconds)
	slower("age as it comes, median, with DV01 limits : without", median(limited), median(delays), target{})
	slower("with them, last tenth of the minute : first", median(limited[len(limited)*9/10:]), median(limited[:len(limited)/10]), target{})

	alone, want := b.sharded(k, 1)
	busiest, got := b.sharded(k, shards)
	if !reflect.DeepEqual(got, want) {
		log.Panic("the shards' figures are not the one processor's")
	}
	slower("the busiest of four shards' CPU time : one processor", busiest, alone, atMost(0.4))
}

// sharded returns the most CPU time that any of some shards takes once it has the book, and their last figures.
// The curve moves once a second, so that each side publishes every move.
func (b *bench) sharded(k creditBook, count int) (busiest float64, figures map[string]string) {
	f := b.newFeed()
	loaded := k.load(f)
	before := map[*exec.Cmd]float64{}
	for shard := range count {
		before[b.startProcessor(f, fmt.Sprintf("--shard=%d/%d", shard, count))] = 0
	}
	f.await(loaded, shards)
	for processor := range before {
		before[processor] = cpuTime(processor)
	}
	f.market(k, 20, 2000, 1)
	figures = map[string]string{}
	for _, r := range f.rollupsUntil(f.flush(), shards) {
		risk := must(messages.DecodeOutput(r.msg.Data)).(*messages.PortfolioRisk)
		figures[risk.Portfolio] = fmt.Sprint(risk.Rollup)
	}
	for processor, used := range before {
		busiest = max(busiest, cpuTime(processor)-used)
	}
	return busiest, figures
}
