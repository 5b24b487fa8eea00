package state

import (
	"cmp"
	"strconv"
	"unique"
)

// sleeveKey is what positions must share to be summed together. Every total, group
// and split by curve is then a sum of whole sleeves.
type sleeveKey struct {
	profile    unique.Handle[profile]
	conditions conditions
	nulls      uint16 // as Unit.Nulls gives them
	priced     bool
}

// profile is the part of a sleeve's key that comes from the terms.
type profile struct {
	curves   string // packed, as the instrument declares them; empty until its terms come
	groups   string // packed: its value for each key of each grouping
	currency string
	credit   bool
}

// classify works out an instrument's profile.
func (b *Book) classify(in *instrument) {
	if in.terms == nil {
		in.profile = unique.Make(profile{})
		return
	}
	if b.followsWorkouts {
		in.noteWorkout(b.clock.date)
	}
	var groups []string
	for _, grouping := range b.settings.groupBy {
		for _, name := range grouping {
			groups = append(groups, in.terms.groupValue(name, b.clock.date, in.workout))
		}
	}
	in.profile = unique.Make(profile{in.inputs.key.curves, pack(groups), in.terms.currency, in.terms.credit})
}

// currentSleeveKey returns the key of the sleeve that an instrument's positions belong in.
func (in *instrument) currentSleeveKey() sleeveKey {
	c := sleeveKey{profile: in.profile, conditions: in.conditions(), priced: in.priced}
	// These two are raised only once it is held, but its first holder must find the right sleeve too.
	c.conditions |= unknownInstrument.when(in.terms == nil) | noPrice.when(in.terms != nil && in.lacksPrice())
	if in.priced {
		c.nulls = in.unit.Nulls()
	}
	return c
}

func (c sleeveKey) compare(d sleeveKey) int {
	if c.profile != d.profile {
		x, y := c.profile.Value(), d.profile.Value()
		return cmp.Or(cmp.Compare(x.curves, y.curves), cmp.Compare(x.currency, y.currency),
			cmp.Compare(x.groups, y.groups), compareBool(x.credit, y.credit))
	}
	return cmp.Or(cmp.Compare(c.conditions, d.conditions), compareBool(c.priced, d.priced), cmp.Compare(c.nulls, d.nulls))
}

func compareBool(x, y bool) int { return cmp.Compare(strconv.FormatBool(x), strconv.FormatBool(y)) }
