package engine

import (
	"math"
	"math/bits"
	"slices"
	"sync"
	"sync/atomic"
)

// pool lets bonds with the same dates share one array of them. That saves most of a
// bond's memory, and keeps the dates in the cache while a curve move goes through a book.
type pool struct {
	parts [16]struct {
		sync.Mutex
		arrays map[uint64][]float64
	}
	days [listedDays / 64]atomic.Uint64 // a bit for each on which some bond settles or pays
}

const listedDays = 64 * 366

// maxPooled bounds each part of a pool. Later arrays stay their bonds' own.
const maxPooled = 4096

func (p *pool) share(array []float64) []float64 {
	hash := uint64(len(array))
	for _, x := range array {
		hash = (hash ^ math.Float64bits(x) ^ hash>>29) * 0x9e3779b97f4a7c15
	}
	part := &p.parts[hash>>60]
	part.Lock()
	defer part.Unlock()
	if known, ok := part.arrays[hash]; ok && slices.Equal(known, array) {
		return known
	}
	if part.arrays == nil {
		part.arrays = map[uint64][]float64{}
	}
	if len(part.arrays) < maxPooled {
		part.arrays[hash] = array
	}
	return array
}

// note lists the days of these times.
func (p *pool) note(times []float64) {
	for _, t := range times {
		if day := dayOf(t); t >= 0 && day < listedDays {
			if word, bit := &p.days[day/64], uint64(1)<<(day%64); word.Load()&bit == 0 {
				word.Or(bit)
			}
		}
	}
}

// times returns the listed days in order.
func (p *pool) times() (times []float64) {
	for i := range p.days {
		for word := p.days[i].Load(); word != 0; word &= word - 1 {
			times = append(times, float64(64*i+bits.TrailingZeros64(word))/365)
		}
	}
	return times
}
