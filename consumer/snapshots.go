package consumer

import (
	"context"
	"fmt"
	"time"

	"github.com/keyrate/keyrate/internal/store"
)

// restore starts the book from the newest good snapshot, if there is one, and refuses a log that lacks what the book needs.
func (s *session) restore(ctx context.Context) error {
	survey, err := s.store.Survey(ctx, 0)
	if err != nil {
		return err
	}
	book, from, err := survey.Start(ctx, s.bookOptions())
	if err != nil {
		return err
	}
	if from.Seq > 0 {
		s.lastSnapshot.Store(&from)
		s.log.Info("restored a snapshot", "seq", from.Seq, "bytes", from.Size)
	}
	s.fold.reset(book, from.Stamp)
	s.holes = survey.Holes
	s.noteMissing(survey.Behind())
	return nil
}

func (p *Processor) takesSnapshots() bool { return p.isFirstShard() && p.config.SnapshotEvery > 0 }

// keepSnapshots takes one at each interval, and a last one in a drain.
func (s *session) keepSnapshots(ctx context.Context) {
	tick := time.Tick(s.config.SnapshotEvery)
	throttle := newLogThrottle()
	for last := false; !last; {
		select {
		case <-ctx.Done():
			return
		case <-s.draining:
			last = true
		case <-tick:
		case <-s.logFilled:
		}
		if s.fold.applied.Load() == s.lastSnapshot.Load().Seq || !s.lease.isHeld() {
			continue
		}
		err := s.takeSnapshot(ctx)
		s.room.Refused(err)
		if err != nil && ctx.Err() == nil {
			throttle.Do(func() { s.log.Error("no snapshot was taken; the next start reads more of the log", "error", err) })
		}
		s.trim(ctx)
		if err := s.store.Sweep(ctx, s.lease.isHeld); err != nil && ctx.Err() == nil {
			s.log.Warn("what failed snapshots left was not removed", "error", err)
		}
	}
}

// trim removes the old snapshots and, if that is wanted, the log behind them.
func (s *session) trim(ctx context.Context) {
	s.trimming.Lock()
	defer s.trimming.Unlock()
	if err := s.store.Trim(ctx, s.config.Retain, s.bookOptions()); err != nil && ctx.Err() == nil {
		s.trimLog.Do(func() { s.log.Warn("old snapshots or messages were not removed", "error", err) })
	}
}

// byteCount measures a snapshot without keeping a second copy of it in memory.
type byteCount uint64

func (n *byteCount) Write(p []byte) (int, error) {
	*n += byteCount(len(p))
	return len(p), nil
}

func (s *session) takeSnapshot(ctx context.Context) error {
	snapshot, stamp := s.fold.snapshot()
	var size byteCount
	if err := snapshot.Encode(&size); err != nil {
		return err
	}
	s.snapshotBytes.Store(uint64(size))
	taken := store.Snapshot{Point: store.Point{Seq: snapshot.Seq(), Stamp: stamp}, Origin: s.identity.Origin, Size: uint64(size)}
	ctx, cancel := context.WithTimeout(ctx, 2*store.TransferTime(taken.Size))
	defer cancel()
	// A start from this snapshot would not give its diagnostics or closes again, so they must be stored first.
	for s.fold.applied.Load() < taken.Seq || !s.backlog.isPublishedTo(taken.Seq) || s.fold.closes.waitUpTo(taken.Seq) {
		sleep(ctx, 5*time.Millisecond)
		if ctx.Err() != nil {
			return fmt.Errorf("diagnostics or closes up to seq %d are not yet stored", taken.Seq)
		}
	}
	log, err := s.store.OpenLog(ctx, store.Witness{Point: taken.Point, Identity: *s.identity})
	if err != nil {
		return err
	}
	if log.Epoch() != s.epoch {
		return errLogChanged
	}
	if err := s.store.EnsureSnapshots(ctx, s.config.Retain > 0); err != nil {
		return err
	}
	taken.Taken = time.Now()
	if err := s.store.Put(ctx, taken, snapshot); err != nil {
		return err
	}
	s.lastSnapshot.Store(&taken)
	return nil
}
