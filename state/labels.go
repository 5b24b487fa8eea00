package state

import (
	"fmt"
	"maps"
	"slices"

	"github.com/keyrate/keyrate/internal/base/spelling"
	"github.com/keyrate/keyrate/messages"
)

// labelIndex counts the instruments that have each value of one key, to tell a limit that covers
// nothing today from one that is misspelt. There is one for each key that a limit's group names.
type labelIndex struct {
	counts map[string]int
	limits map[string]map[*limit]struct{} // by the value that they ask for
}

// watchGroup has a limit's group checked at the end of this step, and whenever one of its values comes or goes.
func (b *Book) watchGroup(l *limit) {
	for key, value := range l.Group {
		index := b.monitor.labels[key]
		if index == nil {
			index = &labelIndex{counts: b.countValues(key), limits: map[string]map[*limit]struct{}{}}
			b.monitor.labels[key] = index
		}
		if index.limits[value] == nil {
			index.limits[value] = map[*limit]struct{}{}
		}
		index.limits[value][l] = struct{}{}
	}
	b.monitor.toMatch[l] = struct{}{}
}

func (b *Book) unwatchGroup(l *limit) {
	for key, value := range l.Group {
		index := b.monitor.labels[key]
		delete(index.limits[value], l)
		if len(index.limits[value]) == 0 {
			delete(index.limits, value)
		}
		if len(index.limits) == 0 {
			delete(b.monitor.labels, key)
		}
	}
	delete(b.monitor.toMatch, l)
}

func (b *Book) countValues(key string) map[string]int {
	counts := map[string]int{}
	if key == workoutBucket { // bonds move between these with their prices, so any of them will do
		for _, name := range bucketNames {
			counts[name] = 1
		}
	}
	for _, in := range b.instruments {
		if in.terms != nil {
			counts[in.terms.groupValue(key, b.clock.date, 0)]++
		}
	}
	return counts
}

// countLabels adds or takes away one instrument's terms.
func (b *Book) countLabels(t *terms, change int) {
	for key, index := range b.monitor.labels {
		value := t.groupValue(key, b.clock.date, 0)
		index.counts[value] += change
		if index.counts[value] == max(change, 0) { // it is the first, or was the last
			maps.Copy(b.monitor.toMatch, index.limits[value])
		}
		if index.counts[value] == 0 {
			delete(index.counts, value)
		}
	}
}

// recountBuckets follows a change of the date, which moves bonds between buckets.
func (b *Book) recountBuckets() {
	for _, key := range []string{maturityBucket, workoutBucket} {
		index := b.monitor.labels[key]
		if index == nil {
			continue
		}
		index.counts = b.countValues(key)
		for _, limits := range index.limits {
			maps.Copy(b.monitor.toMatch, limits)
		}
	}
}

// unmatchedKey returns the first key of a limit's group whose value no instrument has, or "".
func (b *Book) unmatchedKey(l *limit) string {
	for _, key := range slices.Sorted(maps.Keys(l.Group)) {
		if index := b.monitor.labels[key]; index != nil && index.counts[l.Group[key]] == 0 {
			return key
		}
	}
	return ""
}

// matchActiveLimits has a portfolio's active limits checked for a benchmark at the end of this step.
func (b *Book) matchActiveLimits(p *portfolio) {
	for _, l := range p.limits {
		if l.Active {
			b.monitor.toMatch[l] = struct{}{}
		}
	}
}

func (b *Book) lacksBenchmark(l *limit) bool {
	p := b.portfolios[l.Portfolio]
	return l.Active && p != nil && p.benchmark.id == ""
}

// reviewGroups raises or clears limit_unmatched.
func (b *Book) reviewGroups() {
	for _, l := range slices.SortedFunc(maps.Keys(b.monitor.toMatch), byLimitID) {
		unmatched := b.unmatchedKey(l) != "" || b.lacksBenchmark(l)
		if unmatched == l.unmatched {
			continue
		}
		l.unmatched = unmatched
		b.step.add(b.unmatchedDiagnostic(l))
		if p := b.portfolios[l.Portfolio]; p != nil {
			b.markChanged(p)
		}
	}
	clear(b.monitor.toMatch)
}

func (b *Book) unmatchedDiagnostic(l *limit) messages.Diagnostic {
	d := newDiagnostic(messages.CodeLimitUnmatched, l.unmatched)
	d.Portfolio, d.Limit = l.Portfolio, l.ID
	d.Message = fmt.Sprintf("limit %q no longer has a group that matches nothing", l.ID)
	if key := b.unmatchedKey(l); l.unmatched && key != "" {
		d.Message = fmt.Sprintf("limit %q covers nothing, as no instrument's %q is %q; %s", l.ID, key, l.Group[key], b.suggestLabel(key, l.Group[key]))
	} else if l.unmatched && b.lacksBenchmark(l) {
		d.Message = fmt.Sprintf("limit %q is active and covers nothing, as portfolio %q has no benchmark; give it one in a portfolio event", l.ID, l.Portfolio)
	}
	return d
}

// suggestLabel names the nearest value that some instrument has or, if none has the key at all, the nearest key.
func (b *Book) suggestLabel(key, value string) string {
	if nearest := spelling.Nearest(value, slices.Sorted(maps.Keys(b.monitor.labels[key].counts))); nearest != "" {
		return fmt.Sprintf("did you mean %q?", nearest)
	}
	keys := map[string]bool{"currency": true, "curve": true, "type": true, "name": true, maturityBucket: true, workoutBucket: true}
	for _, in := range b.instruments {
		if in.terms == nil {
			continue
		}
		for name := range in.terms.meta {
			keys[name] = true
		}
	}
	if nearest := spelling.Nearest(key, slices.Sorted(maps.Keys(keys))); nearest != "" && spelling.Unlikeness(key, nearest) <= 0.5 {
		return fmt.Sprintf("none has that key; did you mean %q?", nearest)
	}
	return "check the spelling, or send the instruments with that label"
}
