package state

import (
	"cmp"
	"iter"
	"slices"

	"github.com/keyrate/keyrate/messages"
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
					case name == maturityBucket, name == workoutBucket:
						return cmp.Or(cmp.Compare(slices.Index(bucketNames, a), slices.Index(bucketNames, b)), cmp.Compare(a, b))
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

// isIn reports whether an instrument has all of a group's values. One without terms has only empty values.
func (in *instrument) isIn(group map[string]string, date messages.Date) bool {
	var workout bucket
	if _, asked := group[workoutBucket]; asked {
		workout = in.workoutBucket(date)
	}
	return in.terms.isIn(group, date, workout)
}

func (t *terms) isIn(group map[string]string, date messages.Date, workout bucket) bool {
	for name, want := range group {
		if t == nil && want != "" || t != nil && t.groupValue(name, date, workout) != want {
			return false
		}
	}
	return true
}

// groupValue returns an instrument's value for one key of a grouping. Workout is the bucket of its workout date, or 0 if that is the maturity.
func (t *terms) groupValue(name string, date messages.Date, workout bucket) string {
	switch name {
	case "currency":
		return t.currency
	case "curve":
		return t.curve
	case "type":
		return string(t.Type)
	case maturityBucket:
		return t.maturityBucket(date).String()
	case "name":
		return cmp.Or(t.meta[name], t.name)
	case workoutBucket:
		if t.meta[name] == "" { // a label of this name came first, and stands
			return cmp.Or(workout, t.maturityBucket(date)).String()
		}
	}
	return t.meta[name]
}
