package metricsapi

import "github.com/keyrate/keyrate/internal/base/parallel"

// chunkLots is the fewest lots that are worth another core.
const chunkLots = 64

// inChunks shares the reading or writing of n lots among the cores, and returns the results
// in order. A panic comes back to the caller, where it fails one request and not the process.
func inChunks[T any](n int, work func(lo, hi int) T) []T {
	results := make([]T, (n+chunkLots-1)/chunkLots)
	panics := make([]any, len(results))
	parallel.For(0, len(results), 1, func(_, first, end int) {
		defer func() { panics[first] = recover() }()
		for i := first; i < end; i++ {
			results[i] = work(i*chunkLots, min(n, (i+1)*chunkLots))
		}
	})
	for _, cause := range panics {
		if cause != nil {
			panic(cause)
		}
	}
	return results
}
