package engine

import (
	"math"
	"slices"
	"sync"
)

// pool lets bonds with the same dates share one array of them. That saves most of a
// bond's memory, and keeps the dates in the cache while a curve move goes through a book.
type pool [16]struct {
	sync.Mutex
	arrays map[uint64][]float64
}

// maxPooled bounds each part of a pool. Later arrays stay their bonds' own.
const maxPooled = 4096

func (p *pool) share(array []float64) []float64 {
	hash := uint64(len(array))
	for _, x := range array {
		hash = (hash ^ math.Float64bits(x) ^ hash>>29) * 0x9e3779b97f4a7c15
	}
	part := &p[hash>>60]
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
