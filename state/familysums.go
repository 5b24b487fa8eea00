package state

import (
	"slices"

	"github.com/keyrate/keyrate/internal/base/parallel"
)

// sleevesOf returns the sleeves of a portfolio and its descendants, in order of key. A parent has one for each key, with
// only a count and sums. Those are in the instruments' own currency, so a child's reporting currency plays no part.
func (b *Book) sleevesOf(p *portfolio) []*sleeve {
	if len(p.children) == 0 {
		return p.sleeves
	}
	if p.familySleeves != nil {
		return p.familySleeves
	}
	all, byKey := []*sleeve{}, map[sleeveKey]*sleeve{}
	var merged *sleeve
	merge := func(sleeves []*sleeve) {
		for _, s := range sleeves {
			if merged == nil || merged.key != s.key {
				merged = byKey[s.key]
			}
			if merged == nil {
				merged = &sleeve{key: s.key, curves: s.curves, groups: s.groups}
				merged.sums.reset(len(s.curves))
				all, byKey[s.key] = append(all, merged), merged
			}
			merged.count += s.count
			if s.key.priced {
				keys := len(b.settings.keyNames)
				merged.sums.add(s.total(keys), 1)
			}
		}
	}
	merge(p.sleeves)
	for _, child := range p.children {
		merge(b.sleevesOf(child))
	}
	slices.SortFunc(all, func(x, y *sleeve) int { return x.key.compare(y.key) })
	p.familySleeves = all
	return all
}

// sumRelatives adds up all that some portfolios' risks are read from, so that workers who share them only read.
func (b *Book) sumRelatives(portfolios []*portfolio) {
	var all []*portfolio
	listed := map[*portfolio]bool{}
	var list func(*portfolio)
	list = func(p *portfolio) {
		if p == nil || listed[p] {
			return
		}
		all, listed[p] = append(all, p), true
		for _, child := range p.children {
			list(child)
		}
	}
	for _, p := range portfolios {
		list(p)
		list(p.benchmark.to)
	}
	b.sumTogether(all)
	parallel.For(b.options.Workers, len(all), rollupGrain, func(_, lo, hi int) {
		for _, p := range all[lo:hi] {
			for _, s := range p.sleeves {
				if s.key.priced {
					s.total(len(b.settings.keyNames))
				}
			}
		}
	})
	for _, p := range portfolios {
		b.sleevesOf(p)
		if p.benchmark.to != nil {
			b.yardstickOf(p.benchmark.to)
		}
	}
}
