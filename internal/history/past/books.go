// Package past rebuilds the book as it stood at an earlier moment, and keeps each portfolio's DV01
// through the day. It applies the log for itself, only when asked, and asks nothing of the processors.
package past

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/keyrate/keyrate/consumer"
	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/internal/store"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

const (
	maxMoments = 3 // books kept open
	maxAnswers = 2 // worked out at once
	// Open books are dropped once nothing has been asked for this long.
	idleAfter = 10 * time.Minute
	// A checkpoint is taken after the log has been applied for this long, or ten times what the last one took.
	checkpointAfter = 500 * time.Millisecond
)

// oneCore leaves the others to the processor.
var oneCore = state.Options{Workers: 1}

// Books rebuilds and keeps the books of a log's moments. Its errors are a *coded.Error or the context's.
type Books struct {
	prefix      string
	subjects    messages.Subjects
	conn        atomic.Pointer[store.Conn]
	checkpoints checkpoints
	recorder    recorder
	rebuilding  *semaphore.Weighted
	answering   *semaphore.Weighted

	mu     sync.Mutex
	recent []*Book // the last used comes last
	idle   *time.Timer
}

// New returns the books of the log under a prefix. They refuse everything until Connect.
func New(prefix string, subjects messages.Subjects) *Books {
	b := &Books{
		prefix: prefix, subjects: subjects,
		rebuilding: semaphore.NewWeighted(1), answering: semaphore.NewWeighted(maxAnswers),
	}
	b.idle = time.AfterFunc(idleAfter, func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		b.recent = nil
	})
	return b
}

// Connect names the broker that has the log.
func (b *Books) Connect(conn store.Conn) { b.conn.Store(&conn) }

// At returns the book as it stood at a moment. If ctx ends first, the next call carries on from where this one got to.
func (b *Books) At(ctx context.Context, m Moment) (*Book, error) {
	span, err := b.Span(ctx)
	if err != nil {
		return nil, err
	}
	if err := span.check(m); err != nil {
		return nil, err
	}
	book := b.recall(span, m)
	if book != nil {
		return book, nil
	}
	if err := b.rebuilding.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer b.rebuilding.Release(1)
	book = b.recall(span, m) // the request that had the turn may have wanted the same moment
	if book != nil {
		return book, nil
	}
	book, err = b.rebuild(ctx, span, m)
	if err != nil {
		return nil, err
	}
	book.header = book.book.Header("moment")
	book.header.Epoch = span.Epoch
	b.mu.Lock()
	defer b.mu.Unlock()
	b.recent = append(b.recent, book)
	if len(b.recent) > maxMoments {
		b.recent = slices.Delete(b.recent, 0, 1)
	}
	return book, nil
}

// Copy returns the book at the end of the log, for the caller to change.
func (b *Books) Copy(ctx context.Context) (*state.Book, error) {
	span, err := b.Span(ctx)
	if err != nil {
		return nil, err
	}
	if span.LastSeq == 0 {
		return state.New(oneCore), nil
	}
	if err := b.rebuilding.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer b.rebuilding.Release(1)
	book, err := b.rebuild(ctx, span, Moment{seq: span.LastSeq})
	if err != nil {
		return nil, err
	}
	return book.book, nil
}

func (b *Books) rebuild(ctx context.Context, span Span, m Moment) (*Book, error) {
	book, err := b.start(ctx, span, m, false)
	if err == nil {
		err = b.advance(ctx, span, book, m)
	}
	if err == nil && !m.includesDate(book.book.Date()) {
		err = coded.NotFound.Errorf("the log has no valuation date up to %s", m.date)
	}
	return book, err
}

// recall returns the open book of a moment, if there is one, and marks it as the last used.
func (b *Books) recall(span Span, m Moment) *Book {
	b.idle.Reset(idleAfter)
	b.mu.Lock()
	defer b.mu.Unlock()
	for i, book := range b.recent {
		if book.isAt(span, m) {
			b.recent = append(slices.Delete(b.recent, i, i+1), book)
			return book
		}
	}
	return nil
}

// start returns the latest book to hand from which the log leads to a moment. The processors'
// snapshots have no trace of the day, so they are of no use if that is wanted whole.
func (b *Books) start(ctx context.Context, span Span, m Moment, wholeDay bool) (*Book, error) {
	opened := func(book *state.Book, whole bool) *Book {
		return &Book{epoch: span.Epoch, answering: b.answering, book: book, time: book.Header("").Time, trace: startTrace(book, whole)}
	}
	history, err := b.history(ctx, span)
	if err != nil {
		return nil, unreadable(ctx, err)
	}
	k := b.checkpoints.nearest(span, m, wholeDay)
	if !wholeDay {
		// A snapshot only saves work, so one that cannot be read is no reason to fail.
		latestUpTo := func(last uint64) *state.Book {
			book, _ := history.LatestBook(oneCore, func(seq uint64, at time.Time) bool {
				return (k == nil || seq > k.seq) && seq <= last && m.includes(seq, at)
			})
			return book
		}
		book := latestUpTo(span.LastSeq)
		for book != nil && !m.includesDate(book.Date()) { // only the book itself tells its date
			book = latestUpTo(book.Seq() - 1)
		}
		if book != nil && m.includes(book.Seq(), book.Header("").Time) {
			return opened(book, false), nil
		}
	}
	if k != nil {
		book, err := state.Restore(k.snapshot, oneCore)
		return &Book{epoch: span.Epoch, answering: b.answering, book: book, time: k.time, trace: k.trace.clone()}, err
	}
	book, err := history.Book(oneCore)
	switch {
	case errors.Is(err, consumer.ErrLogGap):
		return nil, coded.NotFound.Errorf("%v", err)
	case err != nil:
		return nil, unreadable(ctx, err)
	case !m.includes(book.Seq(), book.Header("").Time):
		return nil, span.tooEarly(book.Seq(), book.Header("").Time)
	}
	return opened(book, true), nil
}

// advance applies the log to a book up to a moment, and leaves a checkpoint however far it gets.
func (b *Books) advance(ctx context.Context, span Span, book *Book, m Moment) error {
	due := time.Now().Add(checkpointAfter)
	defer b.checkpoints.save(book)
	if book.book.Seq() >= span.LastSeq {
		return nil
	}
	history, err := b.history(ctx, span)
	if err != nil {
		return unreadable(ctx, err)
	}
	defer history.Close()
	history.StartAfter(book.book.Seq())
	for book.book.Seq() < span.LastSeq {
		step, err := history.Next()
		switch {
		case errors.Is(err, consumer.ErrLogGap):
			return unreadable(ctx, fmt.Errorf("it lacks seq %d, which was deleted or has just been trimmed", book.book.Seq()+1))
		case err != nil:
			return unreadable(ctx, err)
		case !m.includes(step.Seq, step.Time) || book.wouldLeave(m, step):
			book.next = step.Time
			return nil
		}
		book.apply(step)
		if began := time.Now(); began.After(due) {
			b.checkpoints.save(book)
			due = time.Now().Add(max(checkpointAfter, 10*time.Since(began)))
		}
	}
	return nil
}
