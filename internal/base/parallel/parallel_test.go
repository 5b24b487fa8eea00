package parallel

import (
	"slices"
	"testing"
)

func TestEachItemOnce(t *testing.T) {
	for _, c := range [][3]int{{1, 10, 3}, {4, 0, 3}, {4, 3, 3}, {4, 1001, 7}, {8, 5, 0}} {
		workers, n, grain := c[0], c[1], c[2]
		seen := make([][]int, workers) // unguarded, so the race detector sees a worker overlap itself
		For(workers, n, grain, func(worker, lo, hi int) {
			for i := lo; i < hi; i++ {
				seen[worker] = append(seen[worker], i)
			}
		})
		all := slices.Concat(seen...)
		slices.Sort(all)
		if len(all) != n || len(slices.Compact(all)) != n || n > 0 && all[n-1] != n-1 {
			t.Errorf("For%v covered %v", c, all)
		}
	}
}
