// Package parallel spreads a loop over several goroutines.
package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// For calls body on ranges [lo, hi) that cover [0, n) once, and returns when all are done.
// Calls with the same worker, which is below workers, never overlap. Workers <= 0 means
// GOMAXPROCS. Each worker takes grain items at a time; with n <= grain, body runs inline.
func For(workers, n, grain int, body func(worker, lo, hi int)) {
	if n <= 0 {
		return
	}
	if workers <= 0 {
		workers = runtime.GOMAXPROCS(0)
	}
	grain = max(grain, 1)
	if workers == 1 || n <= grain {
		body(0, 0, n)
		return
	}
	spread(min(workers, (n-1)/grain+1), n, grain, body)
}

// spread is apart from For so that the inline path allocates nothing. It waits for the ranges and not for the workers,
// since an idle core may take longer to wake than the whole loop takes without it.
func spread(workers, n, grain int, body func(worker, lo, hi int)) {
	var taken atomic.Int64
	var ranges sync.WaitGroup
	ranges.Add((n-1)/grain + 1)
	work := func(worker int) {
		for {
			lo := int(taken.Add(int64(grain))) - grain
			if lo >= n {
				return
			}
			body(worker, lo, min(lo+grain, n))
			ranges.Done()
		}
	}
	for worker := 1; worker < workers; worker++ {
		go work(worker)
	}
	work(0)
	ranges.Wait()
}
