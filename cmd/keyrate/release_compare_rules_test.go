package main

import (
	"strings"
	"testing"
)

func TestReleaseComparisonAllowsOnlyAdditions(t *testing.T) {
	const (
		rollup = `{"portfolio":"a","gross_mv":1e8,"ytm":0.04,"cs01":null,"kr01":{"2Y":500,"5Y":0},"holdings":[{"instrument":"x"},{"instrument":"y"}]}`
		sheet  = "portfolio,mv,ytm\na,100,0.04"
		table  = "NAME  MV  YTM\na  100  4.000\nb  200  5.000"
	)
	for _, c := range []struct {
		frozen, old, replacement string
		same                     bool
	}{
		{rollup, `"ytm"`, `"ytw":1,"ytm"`, true},
		{rollup, `0.04`, `0.04000000003`, true},
		{rollup, `0.04`, `0.04000000005`, false},
		{rollup, `"5Y":0`, `"5Y":9e-6`, true},
		{rollup, `"5Y":0`, `"5Y":2e-5`, false},
		{rollup, `"5Y":0`, `"5Y":0,"7Y":0`, false},
		{rollup, `"5Y":0`, `"5Y":null`, false},
		{rollup, `null`, `0`, false},
		{rollup, `"cs01":null,`, ``, false},
		{rollup, `,{"instrument":"y"}`, ``, false},
		{rollup, `{"instrument":"y"}`, `{"instrument":"y"},{"instrument":"y"}`, false},
		{rollup, `"x"},{"instrument":"y"`, `"y"},{"instrument":"x"`, false},
		{rollup, `exit 0`, `exit 1`, false},
		{sheet, "ytm\na,100,", "ytw,ytm\na,100,0.03,", true},
		{sheet, "mv,ytm\na,100,0.04", "ytm,mv\na,0.04,100", false},
		{sheet, "0.04", "", false},
		{table, "100  4.000", "100    3.900  4.000", true},
		{table, "4.000", "4.001", false},
		{table, "a  100  4.000\nb  200  5.000", "b  200  5.000\na  100  4.000", false},
	} {
		request := "keyrate replay"
		if c.frozen == sheet {
			request += " --format=csv"
		}
		frozen := "--- exit 0\n" + c.frozen
		differences := compareAnswers(request, frozen, strings.Replace(frozen, c.old, c.replacement, 1))
		if (len(differences) == 0) != c.same || !strings.Contains(frozen, c.old) {
			t.Errorf("%q for %q gives the differences %v", c.replacement, c.old, differences)
		}
	}
}

func TestReleaseCorrectionsCoverOnlyWhatTheyName(t *testing.T) {
	listed, err := parseCorrections("# A comment.\nreplay/* | a b | by_curve.*.kr01 | A reason.\n")
	must(t, err)
	const frozen = "--- exit 0\n" + `{"portfolio":"a","kr01":{"2Y":1},"groups":[{"by_curve":{"USD":{"dv01":2,"kr01":{"2Y":3}}}}]}`
	for _, c := range []struct {
		answer, portfolio, figure string
		covered                   bool
	}{
		{"replay/days", "a", ":3", true},
		{"replay/days", "a", ":2", false},
		{"replay/days", "a", ":1", false},
		{"replay/days", "c", ":3", false},
		{"http/brief", "a", ":3", false},
	} {
		before := strings.Replace(frozen, `"a"`, `"`+c.portfolio+`"`, 1)
		differences := compareAnswers("", before, strings.Replace(before, c.figure, ":9", 1))
		if len(differences) != 1 || listed.cover(c.answer, differences[0]) != c.covered {
			t.Errorf("%+v gives the differences %v", c, differences)
		}
	}
	if unused := listed.unused(); len(unused) != 1 || !strings.Contains(unused[0], "of b ") {
		t.Errorf("the unused corrections are %q, want that of b", unused)
	}
	if _, err := parseCorrections("replay/* | a | dts |"); err == nil {
		t.Error("a correction without a reason is accepted")
	}
}
