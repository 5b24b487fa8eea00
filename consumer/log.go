package consumer

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/internal/store"
)

const (
	// missingLogGrace is how long a log that we have read may be absent. A cluster
	// that is starting can deny having a stream that it has yet to recover.
	missingLogGrace = 2 * time.Second
	// updatePatience is short because a broker never answers a request that the user has no right to make.
	updatePatience = 2 * time.Second
)

var errLogChanged = errors.New("the log's identity may have changed")

// openLog creates the input stream only the first time. Later, an empty one would
// hide that the log is gone.
func (s *session) openLog(ctx context.Context) (*store.Log, error) {
	if s.epoch == "" {
		if err := s.store.EnsureLog(ctx, s.config.Retain > 0); err != nil {
			return nil, err
		}
		return s.store.OpenLog(ctx)
	}
	applied := store.Witness{Point: s.fold.last(), Identity: *s.identity}
	log, err := s.store.OpenLog(ctx, applied)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		sleep(ctx, missingLogGrace)
		log, err = s.store.OpenLog(ctx, applied)
	}
	switch {
	case errors.Is(err, jetstream.ErrStreamNotFound):
		return nil, s.replaced("was deleted")
	case err != nil:
		return nil, err
	case log.Origin != s.identity.Origin:
		return nil, s.replaced("was deleted and created again")
	case log.Epoch() != s.epoch:
		return nil, s.replaced("has been restored or recovered")
	}
	return log, log.CheckFinished()
}

// adoptLog has the log carry its own identity, so that a backup of it does too.
func (s *session) adoptLog(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, updatePatience)
	defer cancel()
	if err := s.input.Adopt(ctx); err != nil {
		s.log.Warn("the log's identity was not recorded in its metadata; after a restore, only a snapshot can vouch for it", "error", err)
	}
	s.fingerprint = store.Fingerprint(s.input.CachedInfo())
}

// checkHistory makes sure that the log still has the last message that was applied.
func (s *session) checkHistory(ctx context.Context, applied store.Point) error {
	if _, err := s.inspectLog(ctx); err != nil {
		return err
	}
	lost, err := s.input.HasLost(ctx, applied)
	if lost {
		return s.replaced(fmt.Sprintf("has lost message %d, which was already applied", applied.Seq))
	}
	return err
}

func (s *session) replaced(how string) error {
	return fmt.Errorf("%w: stream %s %s; the next start says what is lost, if anything", ErrLogReplaced, s.subjects.InStream(), how)
}

// inspectLog returns the state of the log, or an error if it may be another log or
// lacks a message that is yet to be applied.
func (s *session) inspectLog(ctx context.Context) (*jetstream.StreamInfo, error) {
	info, err := s.input.Info(ctx)
	if err != nil {
		return nil, fmt.Errorf("inspect the log: %w", err)
	}
	if store.Fingerprint(info) != s.fingerprint {
		return nil, errLogChanged
	}
	// Listing the holes costs much more than counting them, so it waits for the count to change.
	if s.input.CountHoles() != s.holes.Count() {
		s.holes, err = s.input.Holes(ctx)
		if err != nil {
			return nil, err
		}
		s.noteMissing(s.holes)
	}
	if needed := s.input.Needs(s.fold.applied.Load(), s.holes); len(needed) > 0 {
		return nil, gapIn(s.subjects.InStream(), "lacks "+needed.String())
	}
	s.fold.noteLog(info.State.LastSeq)
	s.full.Store(new(store.Full(info)))
	s.inspected, s.brokerTime = time.Now(), info.TimeStamp
	return info, nil
}

// noteMissing reports history that the log lacks.
func (p *Processor) noteMissing(missing store.Spans) {
	before := p.missing.Swap(missing.Count())
	if missing.Count() > before && missing[0].From <= p.fold.applied.Load() {
		p.log.Error("the log lacks "+missing.String()+". The book has what they did, but history cannot be replayed past them; "+
			"`keyrate recover` shows the ways on", "stream", p.subjects.InStream())
	}
}

func gapIn(stream, how string) error {
	return fmt.Errorf("%w: stream %s %s; `keyrate recover` shows the ways on", ErrLogGap, stream, how)
}
