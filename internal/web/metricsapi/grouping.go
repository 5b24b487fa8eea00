package metricsapi

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/keyrate/keyrate/internal/base/spelling"
)

// ownMeta starts the name of a meta key that the book would otherwise take for one of its own.
const ownMeta = "\x00"

const (
	maxGroupKeys  = 8
	builtInValues = 8 // a guess for a key of builtInKeys: the number of maturity buckets
)

// builtInKeys are those by which a book groups on the terms and not on meta.
var builtInKeys = []string{"currency", "curve", "type", "maturity_bucket"}

// group completes the groupings: each key alone, and then all of them together.
func (p *parser) group(r *request) {
	groupings := r.settings.GroupBy
	// A request that gives lists of keys has chosen its own combinations, so none is added.
	if all := slices.Concat(groupings...); len(all) > 1 && len(all) == len(groupings) {
		if len(all) > maxGroupKeys {
			p.fail(invalid("groupBy", "has %d keys, over the limit of %d", len(all), maxGroupKeys))
			return
		}
		groupings = append(groupings, all)
	}
	groups, unmatched := 0, map[string]bool{}
	for _, grouping := range groupings {
		combinations := 1
		for i, key := range grouping {
			values := map[string]bool{}
			for j := range r.lots {
				if value, has := r.lots[j].terms.Meta[key]; has {
					values[value] = true
				}
			}
			count := len(values) + 1 // some may have no value
			if builtIn := slices.Contains(builtInKeys, key); builtIn && len(values) == 0 {
				count = builtInValues
			} else if len(values) == 0 {
				unmatched[key] = true
			} else if builtIn {
				grouping[i] = ownMeta + key
				for j := range r.lots {
					r.lots[j].label(grouping[i], r.lots[j].terms.Meta[key])
				}
			}
			combinations = min(combinations*count, len(r.lots))
		}
		groups += combinations
	}
	for _, key := range slices.Sorted(maps.Keys(unmatched)) {
		p.noteUnmatched(r, key)
	}
	r.settings.GroupBy = groupings
	if groups > maxGroups {
		p.fail(tooLarge("groupBy", "could give %d groups, over the limit of %d; use fewer keys", groups, maxGroups))
	}
}

// noteUnmatched warns of a key that no instrument has, which gives one blank group.
func (p *parser) noteUnmatched(r *request, key string) {
	keys := map[string]bool{}
	for i := range r.lots {
		for name := range r.lots[i].terms.Meta {
			keys[name] = !strings.HasPrefix(name, ownMeta)
		}
	}
	maps.DeleteFunc(keys, func(_ string, given bool) bool { return !given })
	nearest := spelling.Nearest(key, append(slices.Sorted(maps.Keys(keys)), builtInKeys...))
	p.notes.add(note{code: codeGroupUnmatched, field: "groupBy", message: fmt.Sprintf(
		"no instrument has the key %q, so all are in one group with no value for it; did you mean %q?", key, nearest)})
}
