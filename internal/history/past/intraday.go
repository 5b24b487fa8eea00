package past

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/messages"
)

// A request rebuilds the unrecorded start of the day for this long, and then answers with what there is.
const fillPatience = 2 * time.Second

// Intraday returns a portfolio's DV01 through the valuation date, up to a book's moment or, with nil, as last published.
func (b *Books) Intraday(ctx context.Context, book *Book, portfolio string) ([]byte, error) {
	var end *messages.PortfolioRisk
	var own part
	var err error
	if book != nil {
		end, own, err = book.day(portfolio)
	} else {
		end, err = b.lastPublished(ctx, portfolio)
	}
	if err != nil {
		return nil, err
	}
	last := point{end.Time.UnixMilli(), end.DV01}
	own.points = slices.Compact(append(own.points, last))
	if !own.whole {
		b.fill(ctx, end.Header)
		own = b.recorder.part(end).then(own)
	}

	type sample struct {
		Time time.Time       `json:"time"`
		DV01 messages.Number `json:"dv01"`
	}
	reply := struct {
		messages.Header
		Portfolio       string   `json:"portfolio"`
		Currency        string   `json:"currency"`
		IntervalSeconds float64  `json:"interval_seconds"`
		Partial         bool     `json:"partial"`
		Points          []sample `json:"points"`
	}{end.Header, portfolio, end.Currency, own.interval.Seconds(), !own.whole, nil}
	reply.Kind = "intraday"
	for _, p := range own.points {
		reply.Points = append(reply.Points, sample{time.UnixMilli(p.unixMilli).UTC(), p.dv01})
	}
	return json.Marshal(reply)
}

func (b *Books) lastPublished(ctx context.Context, portfolio string) (p *messages.PortfolioRisk, _ error) {
	stream, err := b.stream(ctx, b.subjects.RiskStream())
	if err == nil {
		p, err = published(ctx, stream, b.subjects.Portfolio(portfolio))
	}
	if errors.Is(err, jetstream.ErrMsgNotFound) || portfolio == "" {
		return nil, coded.NotFound.Errorf("no portfolio %.300q has been published", portfolio)
	} else if err != nil {
		return nil, coded.Busy.Errorf("the published risk cannot be read: %v", err)
	}
	return p, nil
}

// fill works on the part of a day that came before the recorder started.
func (b *Books) fill(ctx context.Context, day messages.Header) {
	if b.recorder.lacks(day) == 0 {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, fillPatience)
	defer cancel()
	if err := b.rebuilding.Acquire(ctx, 1); err != nil {
		return
	}
	defer b.rebuilding.Release(1)
	m := Moment{seq: b.recorder.lacks(day)}
	span, err := b.Span(ctx)
	if err != nil || m.seq == 0 || span.Epoch != day.Epoch {
		return
	}
	// Only applying the log is cut short, or a large book might never get past being restored.
	starting, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Minute)
	defer cancel()
	book, err := b.start(starting, span, m, true)
	if coded.Of(err) == coded.NotFound {
		b.recorder.complete(span.Epoch, newTrace(day.Date, true)) // it has been trimmed away
	}
	if err != nil {
		return
	}
	folding, cancel := context.WithTimeout(starting, fillPatience)
	defer cancel()
	if b.advance(folding, span, book, m) == nil {
		b.recorder.complete(span.Epoch, book.trace)
	}
}
