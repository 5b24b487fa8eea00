// Package past rebuilds the book as it stood at an earlier moment, and keeps each portfolio's DV01
// through the day. It folds the log for itself, only when asked, and asks nothing of the processors.
package past

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/keyrate/keyrate/consumer"
	"github.com/keyrate/keyrate/internal/analysis/query"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

const (
	maxMoments = 3 // books kept open
	maxAnswers = 2 // worked out at once
	// Open books are dropped once nothing has been asked for this long.
	idleAfter = 10 * time.Minute
	// A checkpoint is taken after this much folding, or ten times what the last one took.
	checkpointAfter = 500 * time.Millisecond
)

// oneCore leaves the others to the processor.
var oneCore = state.Options{Workers: 1}

// turns lets in as many as its capacity, and the rest wait.
type turns chan struct{}

func (t turns) take(ctx context.Context) (release func(), err error) {
	select {
	case t <- struct{}{}:
		return func() { <-t }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// Books rebuilds and keeps the books of a log's moments. Its errors are a *query.Refusal or the context's.
type Books struct {
	config      consumer.Config
	subjects    messages.Subjects
	nc          atomic.Pointer[nats.Conn]
	checkpoints checkpoints
	recorder    recorder
	rebuilding  turns
	answering   turns

	mu     sync.Mutex
	recent []*Book // the last used comes last
	idle   *time.Timer
}

// New returns the books of the log under a prefix. They refuse everything until Connect.
func New(prefix string, subjects messages.Subjects) *Books {
	b := &Books{
		config: consumer.Config{Prefix: prefix}, subjects: subjects,
		rebuilding: make(turns, 1), answering: make(turns, maxAnswers),
	}
	b.idle = time.AfterFunc(idleAfter, func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		b.recent = nil
	})
	return b
}

// Connect names the broker that has the log.
func (b *Books) Connect(nc *nats.Conn) { b.nc.Store(nc) }

// Span says which moments there are.
func (b *Books) Span(ctx context.Context) (Span, error) {
	l, err := b.open(ctx)
	if err != nil {
		return Span{}, err
	}
	return l.Span, nil
}

// At returns the book as it stood at a moment. If ctx ends first, the next call carries on from where this one got to.
func (b *Books) At(ctx context.Context, m Moment) (*Book, error) {
	l, err := b.open(ctx)
	if err != nil {
		return nil, err
	}
	if err := l.check(m); err != nil {
		return nil, err
	}
	if book := b.recall(l, m); book != nil {
		return book, nil
	}
	release, err := b.rebuilding.take(ctx)
	if err != nil {
		return nil, err
	}
	defer release()
	if book := b.recall(l, m); book != nil { // whoever had the turn may have wanted the same
		return book, nil
	}
	book, err := b.start(ctx, l, m, false)
	if err != nil {
		return nil, err
	}
	if err := b.advance(ctx, l, book, m); err != nil {
		return nil, err
	}
	book.header = book.book.Header("moment")
	book.header.Epoch = l.Epoch
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.recent = append(b.recent, book); len(b.recent) > maxMoments {
		b.recent = slices.Delete(b.recent, 0, 1)
	}
	return book, nil
}

func (b *Books) recall(l *openLog, m Moment) *Book {
	b.idle.Reset(idleAfter)
	b.mu.Lock()
	defer b.mu.Unlock()
	for i, book := range b.recent {
		if book.isAt(l, m) {
			b.recent = append(slices.Delete(b.recent, i, i+1), book)
			return book
		}
	}
	return nil
}

// start returns the latest book to hand from which the log leads to a moment. The processors'
// snapshots have no trace of the day, so they are of no use if that is wanted whole.
func (b *Books) start(ctx context.Context, l *openLog, m Moment, wholeDay bool) (*Book, error) {
	book, k := &Book{epoch: l.Epoch, answering: b.answering}, b.checkpoints.nearest(l, m, wholeDay)
	if !wholeDay {
		if book.book = l.restoreStored(ctx, cmp.Or(k, &checkpoint{}).seq, m); book.book != nil {
			book.time, book.trace = book.book.Header("").Time, startTrace(book.book, false)
			return book, nil
		}
	}
	if k != nil {
		var err error
		book.book, err = state.Restore(k.snapshot, oneCore)
		book.time, book.trace = k.time, k.trace.clone()
		return book, err
	}
	history, err := consumer.OpenHistory(ctx, b.nc.Load(), b.config)
	if err == nil {
		book.book, err = history.Book(oneCore)
	}
	if errors.Is(err, consumer.ErrLogGap) {
		return nil, &query.Refusal{Code: query.NotFound, Message: err.Error()}
	} else if err != nil {
		return nil, unreadable(ctx, err)
	}
	book.time, book.trace = book.book.Header("").Time, startTrace(book.book, true)
	if !m.includes(book.book.Seq(), book.time) {
		return nil, l.tooEarly(book.book.Seq(), book.time)
	}
	return book, nil
}

// advance folds the log into a book up to a moment, and leaves a checkpoint however far it gets.
func (b *Books) advance(ctx context.Context, l *openLog, book *Book, m Moment) error {
	due := time.Now().Add(checkpointAfter)
	defer b.checkpoints.save(book)
	return l.read(ctx, book.book.Seq(), func(step messages.Step) bool {
		if !m.includes(step.Seq, step.Time) {
			book.next = step.Time
			return false
		}
		book.apply(step)
		if began := time.Now(); began.After(due) {
			b.checkpoints.save(book)
			due = time.Now().Add(max(checkpointAfter, 10*time.Since(began)))
		}
		return true
	})
}
