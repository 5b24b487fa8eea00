package main

import (
	"fmt"
	"path"
	"slices"
	"strings"
	"testing"
)

// correction lets one field of one portfolio or instrument differ from the release's, in some answers.
type correction struct {
	line    int
	answers string   // a pattern for path.Match
	owner   string   // an id, or * for any
	field   []string // neighbouring names on the way to the value, each a pattern
	used    bool
}

type corrections []*correction

func readCorrections(t *testing.T) corrections {
	all, err := parseCorrections(readFile(t, releaseFiles+"/corrections.txt"))
	must(t, err)
	return all
}

// parseCorrections gives a correction for each combination that a line lists, so that each must be needed.
func parseCorrections(text string) (corrections, error) {
	var all corrections
	for i, line := range strings.Split(text, "\n") {
		if strings.TrimSpace(line) == "" || strings.HasPrefix(line, "#") {
			continue
		}
		columns := strings.Split(line, "|")
		if len(columns) != 4 || slices.ContainsFunc(columns, func(column string) bool { return strings.TrimSpace(column) == "" }) {
			return nil, fmt.Errorf("corrections.txt:%d: want answers | portfolios or instruments | field | why", i+1)
		}
		field := strings.Split(strings.TrimSpace(columns[2]), ".")
		for _, answers := range strings.Fields(columns[0]) {
			for _, owner := range strings.Fields(columns[1]) {
				all = append(all, &correction{line: i + 1, answers: answers, owner: owner, field: field})
			}
		}
	}
	return all, nil
}

// cover reports whether a difference in the named answer is a listed one, and notes which corrections list it.
func (all corrections) cover(answer string, d difference) bool {
	covered := false
	for _, c := range all {
		if matchesPattern(c.answers, answer) && (c.owner == "*" || c.owner == d.owner) && c.leadsTo(d.fields) {
			c.used = true
			covered = true
		}
	}
	return covered
}

func (c *correction) leadsTo(fields []string) bool {
	for start := 0; start+len(c.field) <= len(fields); start++ {
		if slices.EqualFunc(c.field, fields[start:start+len(c.field)], matchesPattern) {
			return true
		}
	}
	return false
}

// matchesPattern takes a malformed pattern to match nothing, which is then reported as unused.
func matchesPattern(pattern, name string) bool {
	matched, _ := path.Match(pattern, name)
	return matched
}

func (all corrections) unused() []string {
	var unused []string
	for _, c := range all {
		if !c.used {
			unused = append(unused, fmt.Sprintf("line %d, for %s of %s in %s,", c.line, strings.Join(c.field, "."), c.owner, c.answers))
		}
	}
	return unused
}
