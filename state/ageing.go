package state

import (
	"container/heap"
	"time"
)

// age is an instrument's part in the search for stale prices.
type age struct {
	stale  bool
	queued bool
}

// ageing finds what has gone stale without costing a tick anything. Each fresh
// price is queued once, under a time no later than its arrival, and is only
// moved to its true place when it reaches the front.
type ageing struct {
	prices    priceQueue
	nextCurve time.Time // no curve goes stale before this; zero if none will
}

type queuedPrice struct {
	since time.Time
	in    *instrument
}

type priceQueue []queuedPrice

func (q priceQueue) Len() int           { return len(q) }
func (q priceQueue) Less(i, j int) bool { return q[i].since.Before(q[j].since) }
func (q priceQueue) Swap(i, j int)      { q[i], q[j] = q[j], q[i] }
func (q *priceQueue) Push(x any)        { *q = append(*q, x.(queuedPrice)) }

func (q *priceQueue) Pop() any {
	*q = (*q)[:len(*q)-1]
	return nil
}

// oldest returns the fresh price that came longest ago, or nil.
func (q *priceQueue) oldest() *instrument {
	for len(*q) > 0 {
		front := &(*q)[0]
		if front.since.Equal(front.in.received) {
			return front.in
		}
		front.since = front.in.received
		heap.Fix(q, 0)
	}
	return nil
}

// agePrice starts to watch an instrument's price, if it is not watched already.
func (b *Book) agePrice(in *instrument) {
	if b.settings.stalePriceAfter > 0 && in.marked && !in.age.stale && !in.age.queued {
		in.age.queued = true
		heap.Push(&b.ageing.prices, queuedPrice{in.received, in})
	}
}

func (b *Book) ageCurve(c *curve) {
	if b.settings.staleCurveAfter == 0 || c.built == nil || c.stale {
		return
	}
	due := c.received.Add(b.settings.staleCurveAfter)
	if b.ageing.nextCurve.IsZero() || due.Before(b.ageing.nextCurve) {
		b.ageing.nextCurve = due
	}
}

// markStale marks whatever has gone stale by now.
func (b *Book) markStale() {
	if span := b.settings.stalePriceAfter; span > 0 {
		for _, in := range b.touchedInstruments {
			b.agePrice(in)
		}
		queue := &b.ageing.prices
		for len(*queue) > 0 && b.now.Sub((*queue)[0].since) >= span {
			in := queue.oldest()
			if b.now.Sub(in.received) < span {
				break
			}
			heap.Pop(queue)
			in.age = age{stale: true}
			b.touch(in)
		}
	}
	if next := b.ageing.nextCurve; !next.IsZero() && !b.now.Before(next) {
		b.markStaleCurves()
	}
}

func (b *Book) markStaleCurves() {
	b.ageing.nextCurve = time.Time{}
	span := b.settings.staleCurveAfter
	for _, c := range b.curves {
		if stale := span > 0 && c.built != nil && b.now.Sub(c.received) >= span; stale != c.stale {
			c.stale = stale
			b.touchCurveAndDependents(c)
		}
		b.ageCurve(c)
	}
}

// restartAgeing judges everything again after a span has changed.
func (b *Book) restartAgeing() {
	b.ageing.prices = nil
	for _, in := range b.instruments {
		if in.age.stale {
			b.touch(in)
		}
		in.age = age{}
		b.agePrice(in)
	}
	b.markStaleCurves()
}

// nextStale returns when the next price or curve goes stale, or zero.
func (b *Book) nextStale() time.Time {
	if !b.ageing.nextCurve.IsZero() {
		b.markStaleCurves() // nothing is due, so this only makes nextCurve exact
	}
	next := b.ageing.nextCurve
	if in := b.ageing.prices.oldest(); in != nil {
		if due := in.received.Add(b.settings.stalePriceAfter); next.IsZero() || due.Before(next) {
			next = due
		}
	}
	return next
}
