package consumer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/internal/store"
	"github.com/keyrate/keyrate/messages"
)

// unsentCloses holds each close (a day's final attribution) until the broker has it, since the book gives it only once.
type unsentCloses struct {
	waiting signal // wakes the publisher

	mu        sync.Mutex
	bySubject map[string]*messages.Attribution
}

func closeKey(a *messages.Attribution) string { return messages.Subjects{}.Of(a) }

// add keeps the latest for each subject: a close may have been restated.
func (u *unsentCloses) add(closes []messages.Attribution) {
	u.mu.Lock()
	defer u.mu.Unlock()
	for i := range closes {
		key := closeKey(&closes[i])
		if held := u.bySubject[key]; held == nil || held.Seq <= closes[i].Seq {
			u.bySubject[key] = &closes[i]
		}
	}
}

// all returns them, oldest first.
func (u *unsentCloses) all() []*messages.Attribution {
	u.mu.Lock()
	defer u.mu.Unlock()
	return slices.SortedFunc(maps.Values(u.bySubject), func(x, y *messages.Attribution) int {
		return cmp.Or(cmp.Compare(x.Seq, y.Seq), cmp.Compare(x.Date, y.Date), cmp.Compare(x.Portfolio, y.Portfolio))
	})
}

// settle forgets an output if it is one of them.
func (u *unsentCloses) settle(output messages.Output) {
	a, ok := output.(*messages.Attribution)
	if !ok || !a.Final {
		return
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	if key := closeKey(a); u.bySubject[key] == a {
		delete(u.bySubject, key)
	}
}

// waitUpTo reports whether a close of a step up to seq is unsent, and if so wakes the publisher.
func (u *unsentCloses) waitUpTo(seq uint64) bool {
	u.mu.Lock()
	defer u.mu.Unlock()
	for _, a := range u.bySubject {
		if a.Seq <= seq {
			u.waiting.raise()
			return true
		}
	}
	return false
}

// withCloses puts the unsent closes in front of a publication. A rebuild gives old closes again, so those that
// the stream already has are left out.
func (r *riskPublisher) withCloses(ctx context.Context, p publication) publication {
	unsent := r.fold.closes.all()
	if len(unsent) == 0 {
		return p
	}
	var outputs []messages.Output
	due := map[string]bool{}
	for _, a := range unsent {
		stored, err := r.isStored(ctx, a)
		switch {
		case err != nil:
			r.fail(fmt.Errorf("look for a close: %w", err))
			return publication{}
		case stored:
			r.fold.closes.settle(a)
		default:
			outputs, due[closeKey(a)] = append(outputs, a), true
		}
	}
	for _, output := range p.outputs {
		if a, ok := output.(*messages.Attribution); !ok || !due[closeKey(a)] {
			outputs = append(outputs, output)
		}
	}
	p.outputs = outputs
	return p
}

func (r *riskPublisher) isStored(ctx context.Context, a *messages.Attribution) (bool, error) {
	subject := r.subjects.Of(a)
	isNew := r.isLive && a.Seq > r.liveFrom.Load()
	if isNew || r.fence.get(subject) == 0 || r.refused[subject] != nil {
		return false, nil
	}
	if !a.Restated {
		return true, nil
	}
	stored, err := r.riskStream.GetLastMsgForSubject(ctx, subject)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return false, nil
	}
	return err == nil && store.HeaderOf(stored).Seq >= a.Seq, err
}

// refillCloses gives a risk stream that is new, or was damaged, the closes up to a step that the live book has passed.
// It applies the log to a book of its own, on one core, so that live risk need not wait for it.
func (s *session) refillCloses(ctx context.Context, upTo uint64) {
	err := s.replayCloses(ctx, upTo)
	for err == nil && s.fold.closes.waitUpTo(s.liveFrom.Load()) {
		sleep(ctx, 50*time.Millisecond)
		err = ctx.Err()
	}
	if err == nil {
		err = s.store.Refilled(ctx, s.config.Shard.String(), s.config.Shard.count())
	}
	if err != nil && ctx.Err() == nil {
		s.log.Error("the risk stream may lack old closes, which could not be rebuilt", "error", err)
	}
}

func (s *session) replayCloses(ctx context.Context, upTo uint64) error {
	if upTo == 0 {
		return nil
	}
	history, err := OpenHistory(ctx, s.nc, s.config)
	if err != nil {
		return err
	}
	defer history.Close()
	options := s.bookOptions()
	options.Workers, options.Instruments = 1, false
	book, err := history.Book(options)
	if err != nil {
		return err
	}
	s.log.Info("rebuilding the closes that the risk stream may lack", "after_seq", book.Seq(), "up_to_seq", upTo)
	for book.Seq() < upTo {
		step, err := history.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		book.Apply(step)
	}
	s.fold.closes.add(book.Closes())
	s.log.Info("rebuilt the closes")
	return nil
}
