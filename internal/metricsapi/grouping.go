package metricsapi

import (
	"slices"
)

// ownMeta starts the name of a meta key that the book would otherwise take for one of its own.
const ownMeta = "\x00"

const maxGroupKeys = 8

// builtInKeys are those by which a book groups on the terms and not on meta.
var builtInKeys = []string{"currency", "curve", "type", "maturity_bucket"}

// group completes the groupings: each key alone, and then all of them together.
func (p *parser) group(r *request) {
	var all []string
	groups := 0
	for _, grouping := range r.settings.GroupBy {
		for i, key := range grouping {
			values := map[string]bool{}
			for j := range r.lots {
				if value, has := r.lots[j].terms.Meta[key]; has {
					values[value] = true
				}
			}
			groups += len(values)
			if len(values) > 0 && slices.Contains(builtInKeys, key) {
				grouping[i] = ownMeta + key
				for j := range r.lots {
					r.lots[j].label(grouping[i], r.lots[j].terms.Meta[key])
				}
			}
		}
		if len(grouping) == 1 {
			all = append(all, grouping[0])
		}
	}
	switch {
	case len(all) > maxGroupKeys:
		p.fail(invalid("groupBy", "has %d keys, over the limit of %d", len(all), maxGroupKeys))
	case groups > maxGroups:
		p.fail(tooLarge("groupBy", "its keys have %d values, over the limit of %d", groups, maxGroups))
	case len(all) > 1 && len(all) == len(r.settings.GroupBy): // lists of keys say for themselves what to combine
		r.settings.GroupBy = append(r.settings.GroupBy, all)
	}
}
