package past

import (
	"context"
	"fmt"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/keyrate/keyrate/internal/analysis/query"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

// Book is the book of one moment. Its methods may run side by side, and give JSON.
type Book struct {
	epoch     string
	header    messages.Header
	time      time.Time // the latest stream time so far
	next      time.Time // that of the step after; zero if there was none
	answering *semaphore.Weighted

	mu    sync.Mutex
	book  *state.Book
	trace trace
	lists map[messages.Kind][][]byte
}

func (b *Book) apply(step messages.Step) {
	if b.trace.slot(step.Time.UnixMilli()) > b.trace.slot(b.time.UnixMilli()) && b.book.Changed() {
		b.trace.add(b.book.Changes().Portfolios)
	}
	b.book.Apply(step)
	if step.Time.After(b.time) {
		b.time = step.Time
	}
	if b.book.Date() != b.trace.date {
		b.trace = startTrace(b.book, true)
	}
}

func (b *Book) isAt(span Span, m Moment) bool {
	switch seq := b.header.Seq; {
	case b.epoch != span.Epoch || m.date != 0 || !m.includes(seq, b.time):
		return false
	case m.seq > 0:
		return m.seq == seq
	default:
		return seq == span.LastSeq || b.next.After(m.time)
	}
}

// wouldLeave says that a step ends a moment's valuation date. Until its first clock event a log of
// past days is valued today, so a later date counts only once the book has been on or before that one.
func (b *Book) wouldLeave(m Moment, step messages.Step) bool {
	return m.date != 0 && b.book.Seq() > 0 && b.book.Date() <= m.date && b.book.DateAfter(step) > m.date
}

// Header names the last step that the book reflects.
func (b *Book) Header() messages.Header { return b.header }

// Query answers as a processor would have at that moment.
func (b *Book) Query(ctx context.Context, name string, request []byte) ([]byte, error) {
	if err := b.answering.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer b.answering.Release(1)
	read, err := query.Read(request, messages.JSON)
	if err != nil {
		return nil, query.Refused(err)
	}
	reply, err := query.Run(ctx, name, read.JSON, b.take)
	if err != nil {
		return nil, err
	}
	return fmt.Appendf(reply[:len(reply)-1], `,"epoch":%q}`, b.epoch), nil
}

func (b *Book) take(q query.Query) query.Job {
	b.mu.Lock()
	defer b.mu.Unlock()
	return q(b.book)
}

// List returns every portfolio, attribution or standing diagnostic. The caller must not change them.
func (b *Book) List(kind messages.Kind) [][]byte {
	b.mu.Lock()
	defer b.mu.Unlock()
	list, made := b.lists[kind]
	if made {
		return list
	}
	add := func(o messages.Output) {
		o.Head().Epoch = b.epoch
		list = append(list, messages.JSON.AppendOutput(nil, o))
	}
	switch kind {
	case messages.KindPortfolio:
		for _, p := range b.book.Portfolios() {
			add(&p)
		}
	case messages.KindAttribution:
		for _, a := range b.book.AllAttributions() {
			if !a.Final {
				add(&a)
			}
		}
	default:
		for _, d := range b.book.Standing() {
			add(&d)
		}
	}
	if b.lists == nil {
		b.lists = map[messages.Kind][][]byte{}
	}
	b.lists[kind] = list
	return list
}

// day returns a portfolio's risk, and as much of its day as this book has been through.
func (b *Book) day(portfolio string) (*messages.PortfolioRisk, part, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	end, err := b.book.Portfolio(portfolio)
	if err != nil {
		return nil, part{}, query.Refused(err)
	}
	end.Header = b.header
	return &end, b.trace.part(&end), nil
}
