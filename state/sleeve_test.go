package state

import (
	"sync"
	"testing"

	"github.com/keyrate/keyrate/internal/base/measure"
)

// Under the race detector this also shows that a worker reads nothing of another's range.
func TestRangesOfHashesAddUpSideBySideToTheSameSums(t *testing.T) {
	book := standardBook(1, standardBonds)
	c, keys := book.portfolios["P"].sleeves[0], len(book.settings.keyNames)
	want := c.total(keys).all
	if len(c.blocks) < 8 {
		t.Fatalf("%d blocks are too few to share", len(c.blocks))
	}
	for _, parts := range []int{2, 3, 5, 8, 2 * len(c.blocks)} {
		for i := range c.blocks {
			c.blocks[i].sums, c.staleBlocks[i] = sums{}, true
		}
		var workers sync.WaitGroup
		for part := range parts {
			workers.Go(func() { c.sumStaleBlocks(part, parts, keys) })
		}
		workers.Wait()
		var got measure.Sums
		for i := range c.blocks {
			for k, x := range c.blocks[i].sums.all {
				got[k] += x
			}
		}
		if got != want {
			t.Errorf("in %d ranges: %v, want %v", parts, got, want)
		}
	}
}
