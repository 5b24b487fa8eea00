package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/state"
)

// recentSnapshots are always kept, so that a damaged one has others behind it.
const recentSnapshots = 3

// Trim shortens the log to what is to be retained, and removes the snapshots that are no longer needed.
// It writes nothing, so it works on a broker that is full. With 0 the whole log is kept.
func (s *Store) Trim(ctx context.Context, retain time.Duration, options state.Options) error {
	all, err := s.Snapshots(ctx)
	if err != nil {
		return err
	}
	log, err := s.OpenLog(ctx)
	if err != nil {
		return err
	}
	usable, err := log.Usable(ctx, all)
	if err != nil {
		return err
	}
	info := log.CachedInfo()
	kept, base := retention(usable, retain, info.TimeStamp, info.State.FirstSeq > 1)
	if base.Seq <= info.State.FirstSeq && Full(info) != "" {
		kept, base = retentionWhenFull(kept, retain, info.TimeStamp, info.State.FirstSeq)
	}
	// A snapshot of messages that the log has lost stays: it shows the loss, and may be the only way on.
	spent := slices.DeleteFunc(all, func(x Snapshot) bool {
		return slices.Contains(kept, x) || x.Origin != log.Origin || log.Reaches(x.Seq) && !slices.Contains(usable, x)
	})
	trims := base.Seq > info.State.FirstSeq
	if !trims && len(spent) == 0 || s.isBeingBackedUp(ctx) {
		return nil
	}
	if trims {
		if err := log.trimTo(ctx, base, options); err != nil {
			return err
		}
	}
	return s.removeAll(ctx, spent)
}

// trimTo removes the log before a snapshot. That is for good, so it first checks that the snapshot can be read.
func (l *Log) trimTo(ctx context.Context, base Snapshot, options state.Options) error {
	_, err := l.store.Load(ctx, base, options)
	if errors.Is(err, errDamaged) {
		err = errors.Join(err, l.store.remove(ctx, base))
	}
	if err != nil {
		return fmt.Errorf("the log was not trimmed, since the snapshot of seq %d cannot be read: %w", base.Seq, err)
	}
	// Its own message stays, to show that the snapshot is of this history.
	if err := l.Purge(ctx, jetstream.WithPurgeSequence(base.Seq)); err != nil {
		return fmt.Errorf("trim the log: %w", err)
	}
	return nil
}

func (s *Store) removeAll(ctx context.Context, snapshots []Snapshot) error {
	for _, snapshot := range snapshots {
		if err := s.remove(ctx, snapshot); err != nil {
			return fmt.Errorf("remove the snapshot of seq %d: %w", snapshot.Seq, err)
		}
	}
	return nil
}

// Sweep frees what failed uploads have left. An upload that is under way looks the same, so it goes on
// only while alone reports that nobody else can be making one.
func (s *Store) Sweep(ctx context.Context, alone func() bool) error {
	_, waste, err := s.inventory(ctx)
	for i := 0; i < len(waste) && err == nil && alone(); i++ {
		err = s.purgeObjects(ctx, waste[i])
	}
	return err
}

// retention chooses the snapshots to keep, and the one that the log may be trimmed
// up to, if any. A trimmed log is useless without a snapshot at its start, so a few
// are kept along the way to become that one.
func retention(all []Snapshot, retain time.Duration, now time.Time, trimmed bool) (kept []Snapshot, base Snapshot) {
	for i, s := range all {
		milestone := i == 0 && (trimmed || retain > 0) || retain > 0 && s.Stamp.Sub(kept[len(kept)-1].Stamp) >= retain/4
		if milestone || i >= len(all)-recentSnapshots {
			kept = append(kept, s)
		}
	}
	for i := len(kept) - recentSnapshots; i >= 0 && retain > 0; i-- {
		if now.Sub(kept[i].Stamp) >= retain {
			return kept[i:], kept[i]
		}
	}
	return kept, Snapshot{}
}

// retentionWhenFull trims to the next snapshot that is old enough, however few are newer. A full log
// does not move, so no more would ever be taken.
func retentionWhenFull(all []Snapshot, retain time.Duration, now time.Time, first uint64) (kept []Snapshot, base Snapshot) {
	i := slices.IndexFunc(all, func(s Snapshot) bool { return s.Seq > first })
	if i < 0 || retain == 0 || now.Sub(all[i].Stamp) < retain {
		return all, Snapshot{}
	}
	return all[i:], all[i]
}

// A backup answers on this subject for as long as it needs the log and the snapshots to stay.
func (s *Store) backupSubject() string { return s.Subjects.Query("backup") }

// HoldTrimming keeps the processors from trimming until release is called, or the connection ends.
func (s *Store) HoldTrimming() (release func(), err error) {
	nc := s.JS.Conn()
	hold, err := nc.Subscribe(s.backupSubject(), func(asked *nats.Msg) { _ = asked.Respond([]byte("{}")) })
	if err != nil {
		return nil, err
	}
	return func() { _ = hold.Unsubscribe() }, nc.Flush()
}

// isBeingBackedUp takes silence for no, since a backup checks for itself that nothing went while it read.
func (s *Store) isBeingBackedUp(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, 500*time.Millisecond)
	defer cancel()
	_, err := s.JS.Conn().RequestWithContext(ctx, s.backupSubject(), nil)
	return err == nil
}
