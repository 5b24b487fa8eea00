package state

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/keyrate/keyrate/messages"
)

var noon = time.Date(2025, 1, 15, 12, 0, 0, 0, time.UTC)

func send(b *Book, e messages.Event) []messages.Diagnostic { return apply(b, timedEvent{noon, e}) }

func zeroBond(id string) *messages.Instrument {
	return &messages.Instrument{ID: id, Maturity: messages.DateOf(noon) + 900, CouponRate: new(0.0), Convention: "UST"}
}

func TestAnEventOverALimitIsRefusedAndChangesNothing(t *testing.T) {
	for name, c := range map[string]struct {
		limit func(*capacity)
		event func(id string) messages.Event
	}{
		"instruments": {func(l *capacity) { l.instruments = 2 }, func(id string) messages.Event { return zeroBond(id) }},
		"ids that wait": {func(l *capacity) { l.withoutTerms = 2 }, func(id string) messages.Event {
			return &messages.Price{Instrument: id, Value: 100}
		}},
		"curves": {func(l *capacity) { l.curves = 2 }, func(id string) messages.Event {
			return &messages.Curve{ID: id, Nodes: []messages.CurveNode{{Tenor: messages.Tenor{Months: 1}}}}
		}},
		"portfolios": {func(l *capacity) { l.portfolios = 2 }, func(id string) messages.Event { return &messages.Portfolio{ID: id} }},
		"positions": {func(l *capacity) { l.holdings = 2 }, func(id string) messages.Event {
			return &messages.Position{Portfolio: id, Instrument: "X", Face: 1}
		}},
		"remembered trades": {func(l *capacity) { l.trades = 2 }, func(id string) messages.Event {
			return &messages.Trade{ID: id, Portfolio: "P", Instrument: "X", Face: 1}
		}},
		"currency pairs": {func(l *capacity) { l.rates = 2 }, func(id string) messages.Event {
			return &messages.FX{Base: id, Quote: "USD", Rate: 2}
		}},
	} {
		b := New(Options{})
		c.limit(&b.capacity)
		for _, id := range []string{"AAA", "BBB", "AAA"} {
			for _, d := range send(b, c.event(id)) {
				if d.Code == messages.CodeInvalidEvent {
					t.Errorf("%s: refused within the limit: %s", name, d.Message)
				}
			}
		}
		before := figuresOf(b)
		said := send(b, c.event("CCC"))
		if len(said) != 1 || said[0].Code != messages.CodeInvalidEvent || !strings.Contains(said[0].Message, "limit of 2 "+name) {
			t.Errorf("%s: got %+v", name, said)
		}
		wantSame(t, name, figuresOf(b), before)
	}
}

func TestOldTradesAndClosedHoldingsAreForgotten(t *testing.T) {
	b := New(Options{})
	send(b, &messages.Trade{ID: "T", Portfolio: "P", Instrument: "typo", Face: 5})
	send(b, &messages.Position{Stamp: messages.Stamp{Time: noon}, Portfolio: "P", Instrument: "typo"})
	for day := 1; day <= 31; day++ {
		if len(b.trades) != 1 || b.holdings != 1 {
			t.Fatalf("forgotten after only %d days", day-1)
		}
		send(b, &messages.Clock{Date: messages.DateOf(noon) + messages.Date(day)})
	}
	if len(b.trades) != 1 {
		t.Error("the id was forgotten, though no stream time has passed")
	}
	apply(b, timedEvent{noon.AddDate(0, 0, 31), &messages.Clock{Date: messages.DateOf(noon) + 32}})
	if len(b.trades)+b.holdings+len(b.instruments)+b.withoutTerms != 0 {
		t.Errorf("still kept: %d trades, %d holdings, %d instruments", len(b.trades), b.holdings, len(b.instruments))
	}
}

func TestAPositionOlderThanAForgottenTradeIsDropped(t *testing.T) {
	b := New(Options{})
	at := func(ms int) messages.Stamp {
		return messages.Stamp{Time: noon.Add(time.Duration(ms) * time.Millisecond)}
	}
	for i := 1; i <= 5000; i++ {
		send(b, &messages.Trade{Stamp: at(i), ID: fmt.Sprint(i), Portfolio: "P", Instrument: "X", Face: 1})
	}
	if said := send(b, &messages.Position{Stamp: at(10), Portfolio: "P", Instrument: "X"}); len(said) != 1 || said[0].Code != messages.CodeOutOfOrder {
		t.Errorf("got %+v", said)
	}
	send(b, &messages.Position{Stamp: at(4990), Portfolio: "P", Instrument: "X", Face: 100})
	if face := b.findHolding("P", "X").face(); face != 110 {
		t.Errorf("face is %v, want 110", face)
	}
}

func TestAFloodOfBadEventsIsCounted(t *testing.T) {
	step := messages.Step{Seq: 1, Time: noon, Array: true}
	for range 1500 {
		step.Items = append(step.Items, messages.Item{Invalid: &messages.Invalid{Field: "price", Reason: "is missing"}})
	}
	said := New(Options{}).Apply(step)
	if len(said) != 1001 || *said[999].Index != 999 || !strings.HasPrefix(said[1000].Message, "500 more") {
		t.Errorf("got %d diagnostics, the last %+v", len(said), said[len(said)-1])
	}
}

func TestIDsThatOnlyStreamTimeKeepsGiveWayWhenTheBookIsFull(t *testing.T) {
	b := New(Options{})
	b.capacity.trades = 1
	trade := func(id string) []messages.Diagnostic {
		return send(b, &messages.Trade{ID: id, Portfolio: "P", Instrument: "A", Face: 5})
	}
	trade("old")
	for day := 1; day <= 31; day++ {
		if said := trade("new"); len(said) != 1 || said[0].Code != messages.CodeInvalidEvent {
			t.Fatalf("after %d days: %+v", day-1, said)
		}
		send(b, &messages.Clock{Date: messages.DateOf(noon) + messages.Date(day)})
	}
	if said := trade("new"); len(said) != 0 || b.trades["old"] != nil || b.trades["new"] == nil {
		t.Errorf("said %+v, and remembers %v", said, b.trades)
	}
}
