package engine

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"github.com/keyrate/keyrate/internal/base/kernel"
)

// timeline is the days of a bond's slots, as ascending curve times.
type timeline struct {
	time     []float64
	keyEnd   keyEnds
	pool     *pool    // that lists these days; nil if it was full
	dayIndex []uint16 // of each in that list
	dayCount int      // every index is under this
}

// keyEnds gives the number of times before each key rate.
type keyEnds [MaxKeyRates]uint16

// pool lets a market's bonds with the same dates share one copy of them. That saves most of a bond's
// memory, and keeps the dates in the cache while a curve move goes through a book. It also lists the
// distinct days, so that a curve can be worked out once for each.
type pool struct {
	mu        sync.Mutex
	timelines map[uint64]*timeline
	periods   map[uint64][]float64
	indexOf   map[float64]uint16
	days      []float64 // as curve times, in the order that they came
	ascending []uint16  // their indexes, as of the last call of listed
}

// maxPooled bounds each of a pool's lists. What comes later stays its bond's own.
const maxPooled = 1 << 16

func newPool() *pool {
	return &pool{timelines: map[uint64]*timeline{}, periods: map[uint64][]float64{}, indexOf: map[float64]uint16{}}
}

func hashOf(array []float64) uint64 {
	hash := uint64(len(array))
	for _, x := range array {
		hash = (hash ^ math.Float64bits(x) ^ hash>>29) * 0x9e3779b97f4a7c15
	}
	return hash
}

func (p *pool) sharePeriods(periods []float64) []float64 {
	hash := hashOf(periods)
	p.mu.Lock()
	defer p.mu.Unlock()
	if known := p.periods[hash]; slices.Equal(known, periods) {
		return known
	}
	if len(p.periods) < maxPooled {
		p.periods[hash] = periods
	}
	return periods
}

// timeline returns the market's copy of times, which it pads to whole vectors.
func (m *Market) timeline(times []float64) *timeline {
	for len(times)%kernel.Lanes != 0 {
		times = append(times, times[len(times)-1])
	}
	p, hash := m.pool, hashOf(times)
	p.mu.Lock()
	defer p.mu.Unlock()
	if known := p.timelines[hash]; known != nil && slices.Equal(known.time, times) {
		return known
	}
	line, slot := &timeline{time: times}, 0
	for k, key := range m.keys {
		for slot < len(times) && times[slot] < key.time {
			slot++
		}
		line.keyEnd[k] = uint16(slot)
	}
	if len(p.days)+len(times) <= maxPooled {
		line.pool, line.dayIndex = p, make([]uint16, len(times))
	}
	for i := range line.dayIndex {
		index, known := p.indexOf[times[i]]
		if !known {
			index = uint16(len(p.days))
			p.days = append(p.days, times[i])
			p.indexOf[times[i]] = index
		}
		line.dayIndex[i], line.dayCount = index, max(line.dayCount, int(index)+1)
	}
	if len(p.timelines) < maxPooled {
		p.timelines[hash] = line
	}
	return line
}

// listed returns the days so far, and their indexes in order of time. Neither may be changed.
func (p *pool) listed() (days []float64, ascending []uint16) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.ascending) != len(p.days) {
		p.ascending = make([]uint16, len(p.days))
		for i := range p.ascending {
			p.ascending[i] = uint16(i)
		}
		slices.SortFunc(p.ascending, func(x, y uint16) int { return cmp.Compare(p.days[x], p.days[y]) })
	}
	return p.days, p.ascending
}
