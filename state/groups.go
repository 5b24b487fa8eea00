package state

import (
	"cmp"
	"iter"
	"slices"
)

// groups yields, for each grouping in turn, each combination of values of its keys and the members
// that have it. A member's values are those of its profile, and none if its terms have not come.
func groups[M any](groupBy [][]string, members []M, values func(M) []string) iter.Seq2[map[string]string, []M] {
	return func(yield func(map[string]string, []M) bool) {
		first := 0
		for _, grouping := range groupBy {
			value := func(m M, i int) string {
				if all := values(m); len(all) > 0 {
					return all[first+i]
				}
				return ""
			}
			compare := func(x, y M) int {
				for i, name := range grouping {
					switch a, b := value(x, i), value(y, i); {
					case a == b:
					case name == maturityBucket:
						return cmp.Compare(slices.Index(bucketNames, a), slices.Index(bucketNames, b))
					default:
						return cmp.Compare(a, b)
					}
				}
				return 0
			}
			for rest := slices.SortedStableFunc(slices.Values(members), compare); len(rest) > 0; {
				n := 1
				for n < len(rest) && compare(rest[0], rest[n]) == 0 {
					n++
				}
				key := make(map[string]string, len(grouping))
				for i, name := range grouping {
					key[name] = value(rest[0], i)
				}
				if !yield(key, rest[:n]) {
					return
				}
				rest = rest[n:]
			}
			first += len(grouping)
		}
	}
}
