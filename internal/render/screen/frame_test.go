package screen

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/keyrate/keyrate/internal/base/safetext"
	"github.com/keyrate/keyrate/messages"
)

var noon = time.Date(2026, 3, 24, 12, 0, 0, 0, time.UTC)

func sampleBoard(portfolios int) *Board {
	board := NewBoard(nil, func() string { return "" })
	for i := range portfolios {
		p := &messages.PortfolioRisk{
			Header: messages.Header{Seq: 7, Time: noon}, Portfolio: fmt.Sprintf("%02d 債券\x1b[2J a long name indeed", i), Currency: "USD",
			Rollup: messages.Rollup{Positions: 9, Unpriced: 3, MV: 5e6, GrossMV: 1e8, DV01: -123456, CS01: messages.Null(), DurationModified: 4},
		}
		for k := 0; k < 11 && i%3 != 2; k++ {
			p.KR01 = append(p.KR01, messages.Rung{Key: fmt.Sprint(k+1, "Y"), Value: messages.Number(1000 * (k - 3))})
		}
		board.put(p)
		board.put(&messages.Diagnostic{Header: p.Header, Code: "no_price", Message: strings.Repeat("two\nlines ", 30)})
	}
	return board
}

func TestFrameFitsAnyScreen(t *testing.T) {
	for _, portfolios := range []int{0, 1, 5, 40} {
		v := sampleBoard(portfolios).view()
		for _, width := range []int{1, 20, 60, 80, 133, 250} {
			for _, height := range []int{1, 3, 10, 24, 70} {
				for _, selected := range []int{-1, 2, 99} {
					f := frame{width: width, height: height, selected: selected}
					lines := f.draw(v, noon)
					if len(lines) != height {
						t.Fatalf("%d lines on a screen of %dx%d", len(lines), width, height)
					}
					for _, line := range lines {
						if safetext.Width(line) > width || strings.ContainsAny(line, "\x1b\n") {
							t.Fatalf("%q on a screen of %dx%d", line, width, height)
						}
					}
				}
			}
		}
	}
}

func TestSmallScreenKeepsTheWarnings(t *testing.T) {
	board := sampleBoard(40)
	board.trouble = func() string { return "disconnected" }
	f := frame{width: 80, height: 24}
	text := strings.Join(f.draw(board.view(), noon.Add(5*time.Minute)), "\n")
	for _, want := range []string{
		"NOT LIVE: disconnected", "UNPRICED", ` 3 +5\.00mm +-123,456 +n/a +~4\.00 .*5m`, `11Y +n/a +7,000 +█`, "of 40", "~ unreliable", "no_price",
	} {
		if !regexp.MustCompile(want).MatchString(text) {
			t.Errorf("no %q in\n%s", want, text)
		}
	}
}

func TestBarsShareAnAxis(t *testing.T) {
	for value, want := range map[messages.Number]string{-2: "██     ", -0.5: " ▐     ", 0: "       ", 1.5: "  █▌   ", 4: "  ████ "} {
		if got := bar(value, -2, 4, 7); got != want {
			t.Errorf("bar of %v is %q, want %q", value, got, want)
		}
	}
}

func TestPlainLinesOwnUpToAFloodOfDiagnostics(t *testing.T) {
	board := NewBoard(nil, func() string { return "down" })
	for range maxDiagnostics + 5 {
		board.put(&messages.Diagnostic{})
	}
	j := journal{trouble: "down"}
	if lines := j.news(board.view(), noon); len(lines) != maxDiagnostics+1 || !strings.Contains(lines[0], " 5 diagnostics") {
		t.Errorf("%d lines, starting with %q", len(lines), lines[0])
	}
	if again := j.news(board.view(), noon); again != nil {
		t.Errorf("repeated %d lines", len(again))
	}
}

func TestPlainLinesSayWhetherFiguresAreLiveBeforeGivingThem(t *testing.T) {
	trouble := Connecting
	board := NewBoard(nil, func() string { return trouble })
	board.put(&messages.Diagnostic{})
	board.put(&messages.PortfolioRisk{Portfolio: "desk"})
	j := journal{trouble: Connecting}
	if early := j.news(board.view(), noon); early != nil {
		t.Errorf("while connecting: %q", early)
	}
	trouble = "down"
	if lines := j.news(board.view(), noon); len(lines) != 3 || !strings.HasSuffix(lines[0], "NOT LIVE: down") || !strings.Contains(lines[2], " desk ") {
		t.Errorf("once it knows: %q", lines)
	}
}
