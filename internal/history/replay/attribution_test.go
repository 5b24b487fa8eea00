package replay

import (
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyrate/keyrate/internal/render/report"
	"github.com/keyrate/keyrate/messages"
)

func TestGroupsAddUpByTheirKeys(t *testing.T) {
	day := func(date messages.Date, gains map[string]messages.Number) (a messages.Attribution) {
		for _, sector := range slices.Sorted(maps.Keys(gains)) {
			a.Groups = append(a.Groups, messages.ExplainedGroup{
				Key: map[string]string{"sector": sector}, Explained: messages.Explained{Amount: messages.Effects{Total: gains[sector]}}})
		}
		a.Date = date
		return a
	}
	var h Horizon
	h.Add(day(1, map[string]messages.Number{"a": 1, "b": 2, "c": 4}))
	h.Add(day(2, map[string]messages.Number{"a": 10, "c": 40, "d": 80}))
	got := map[string]messages.Number{}
	for _, g := range h.Periods()[2].Groups {
		got[g.Key["sector"]] += g.Amount.Total
	}
	if want := (map[string]messages.Number{"a": 11, "b": 2, "c": 44, "d": 80}); !maps.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestAHorizonAddsUpItsPeriods(t *testing.T) {
	weeks := [][6]messages.Number{
		{12.5, 4.3, -1.2, 3.8, 0.5, 2.1}, {12.7, 4.1, -0.8, 4.2, 0.4, 1.9}, {12.6, 3.9, -0.5, 3.6, -0.2, 2.0},
		{12.8, 3.5, -1.0, 4.5, -0.1, 2.2}, {13.0, 3.2, -0.7, 4.0, 0.3, 2.4},
	}
	for every, rows := range map[string]int{"day": 5, "week": 5, "month": 2} {
		h := Horizon{Every: every}
		for i, x := range weeks {
			date := messages.DateOf(time.Date(2024, 1, 5+7*i, 0, 0, 0, 0, time.UTC))
			h.Add(messages.Attribution{Header: messages.Header{Date: date}, From: date - 7, Final: true, Explained: messages.Explained{
				DV01: 142, SDV01: 89,
				BPS: messages.Effects{Income: x[0], Roll: x[1], Curve: x[2], Spread: x[3], FX: x[4], Selection: x[5], Total: x[0] + x[1] + x[2] + x[3] + x[4] + x[5]},
			}})
		}
		var table strings.Builder
		if err := report.Periods("table", &table, h.Periods(), false); err != nil {
			t.Fatal(err)
		}
		if len(h.Periods()) != rows+1 || !regexp.MustCompile(`Horizon +63\.6 +19\.0 +-4\.2 +20\.1 +0\.9 +10\.6 +110\.0 +142 +89\n`).MatchString(table.String()) {
			t.Errorf("by %s:\n%s", every, &table)
		}
	}
}

func TestAHorizonHasTheChangeOfDV01AndATrackingError(t *testing.T) {
	var h Horizon
	for i, active := range []messages.Number{1, 3} {
		opening := messages.Number(100 + 6*i)
		h.Add(messages.Attribution{Header: messages.Header{Date: messages.Date(2 + i)}, From: messages.Date(1 + i), Final: true,
			Benchmark: "index", ActiveBPS: &messages.Effects{Total: active},
			Explained: messages.Explained{DV01: opening + 6, OpeningDV01: &opening, DV01Change: &messages.DV01Change{Time: 1, Market: 2, Trades: 3}}})
	}
	whole := h.Periods()[2]
	if *whole.OpeningDV01 != 100 || *whole.DV01Change != (messages.DV01Change{Time: 2, Market: 4, Trades: 6}) || whole.ActiveBPS.Total != 4 {
		t.Errorf("the horizon opens at %v, changes by %v and is ahead by %v", *whole.OpeningDV01, *whole.DV01Change, whole.ActiveBPS.Total)
	}
	if got, want := float64(*whole.TrackingError), 1e-4*math.Sqrt(2*252); math.Abs(got-want) > 1e-15 {
		t.Errorf("the tracking error is %v, want %v", got, want)
	}
}
