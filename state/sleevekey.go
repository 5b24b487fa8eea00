package state

import (
	"cmp"
	"strconv"
	"unique"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

// sleeveKey is what positions must share to be summed together. Every total, group
// and split by curve is then a sum of whole sleeves.
type sleeveKey struct {
	profile    unique.Handle[profile]
	conditions conditions
	priced     bool
	nulls      uint32 // as Unit.Nulls gives them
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
	var groups []string
	for _, grouping := range b.settings.groupBy {
		for _, name := range grouping {
			groups = append(groups, in.terms.groupValue(name, b.clock.date))
		}
	}
	in.profile = unique.Make(profile{in.inputs.key.curves, pack(groups), in.terms.currency, in.terms.credit})
}

const maturityBucket = "maturity_bucket"

// Each bucket includes its end: a bond with exactly three years left is in 1-3Y.
var (
	bucketEndYears = [...]int{1, 3, 5, 7, 10, 20, 30}
	bucketNames    = []string{"0-1Y", "1-3Y", "3-5Y", "5-7Y", "7-10Y", "10-20Y", "20-30Y", "30Y+"}
)

// isIn reports whether an instrument has all of a group's values. One without terms has only empty values.
func (t *terms) isIn(group map[string]string, date messages.Date) bool {
	for name, want := range group {
		if t == nil && want != "" || t != nil && t.groupValue(name, date) != want {
			return false
		}
	}
	return true
}

func (t *terms) groupValue(name string, date messages.Date) string {
	switch name {
	case "currency":
		return t.currency
	case "curve":
		return t.curve
	case "type":
		return string(t.Type)
	case maturityBucket:
		end := t.End(engine.Date(date))
		if end == engine.NoDate && t.Type != engine.Cash {
			return ""
		}
		for i, years := range bucketEndYears {
			if end <= engine.Date(date).AddMonths(12*years) {
				return bucketNames[i]
			}
		}
		return bucketNames[len(bucketEndYears)]
	}
	return t.meta[name]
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
