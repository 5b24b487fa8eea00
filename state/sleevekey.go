package state

import (
	"cmp"
	"math"
	"strconv"
	"unique"

	"github.com/keyrate/keyrate/engine"
)

// sleeveKey is what positions must share to be summed together. Every total, group
// and split by curve is then a sum of whole classes.
type sleeveKey struct {
	profile    unique.Handle[profile]
	conditions conditions
	priced     bool
	nulls      uint8 // which of the measures that can be null are
}

// profile is the part of a class that comes from the terms.
type profile struct {
	curve, currency string
	groups          string // the value of each key of each grouping, quoted, one after another
	credit          bool
}

func (p profile) groupValues() []string {
	var values []string
	for rest := p.groups; rest != ""; {
		quoted, _ := strconv.QuotedPrefix(rest)
		value, _ := strconv.Unquote(quoted)
		values, rest = append(values, value), rest[len(quoted):]
	}
	return values
}

// classify works out an instrument's profile.
func (b *Book) classify(in *instrument) {
	if in.terms == nil {
		in.profile = unique.Make(profile{})
		return
	}
	key := profile{curve: in.curve.id, currency: in.terms.currency, credit: in.terms.credit}
	var quoted []byte
	for _, grouping := range b.settings.groupBy {
		for _, name := range grouping {
			quoted = strconv.AppendQuote(quoted, in.groupValue(name, engine.Date(b.clock.date)))
		}
	}
	key.groups = string(quoted)
	in.profile = unique.Make(key)
}

const maturityBucket = "maturity_bucket"

// Each bucket includes its end: a bond with exactly three years left is in 1-3Y.
var (
	bucketEndYears = [...]int{1, 3, 5, 7, 10, 20, 30}
	bucketNames    = []string{"0-1Y", "1-3Y", "3-5Y", "5-7Y", "7-10Y", "10-20Y", "20-30Y", "30Y+"}
)

func (in *instrument) groupValue(name string, date engine.Date) string {
	switch name {
	case "currency":
		return in.terms.currency
	case "curve":
		return in.curve.id
	case "type":
		return in.terms.kind
	case maturityBucket:
		for i, years := range bucketEndYears {
			if in.terms.Maturity <= date.AddMonths(12*years) {
				return bucketNames[i]
			}
		}
		return bucketNames[len(bucketEndYears)]
	}
	return in.terms.meta[name]
}

// currentSleeveKey returns the class that an instrument's positions belong in.
func (in *instrument) currentSleeveKey() sleeveKey {
	c := sleeveKey{profile: in.profile, conditions: in.conditions(), priced: in.priced}
	// These two stand only while the instrument is held, which is when a class matters.
	c.conditions |= unknownInstrument.when(in.terms == nil) | noPrice.when(in.terms != nil && in.lacksPrice())
	if in.priced {
		m := &in.measures
		for i, measure := range [...]float64{m.YTM, m.Effective, m.ZSpread, m.DV01, m.Modified, m.Convexity} {
			if math.IsNaN(measure) {
				c.nulls |= 1 << i
			}
		}
	}
	return c
}

func (c sleeveKey) compare(d sleeveKey) int {
	if c.profile != d.profile {
		x, y := c.profile.Value(), d.profile.Value()
		return cmp.Or(cmp.Compare(x.curve, y.curve), cmp.Compare(x.currency, y.currency),
			cmp.Compare(x.groups, y.groups), compareBool(x.credit, y.credit))
	}
	return cmp.Or(cmp.Compare(c.conditions, d.conditions), compareBool(c.priced, d.priced), cmp.Compare(c.nulls, d.nulls))
}

func compareBool(x, y bool) int {
	switch {
	case x == y:
		return 0
	case y:
		return -1
	}
	return 1
}
