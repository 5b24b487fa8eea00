package consumer

import (
	"bytes"
	"context"
	"encoding/base64"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// recentSnapshots are always kept, so that a damaged one has others behind it.
const recentSnapshots = 3

// restore starts the fold from the newest good snapshot, if there is one.
func (s *session) restore(ctx context.Context) error {
	archive, err := openArchive(ctx, s.js, s.subjects, s.log)
	if err != nil {
		return err
	}
	all, err := archive.list(ctx)
	if err != nil {
		return err
	}
	slices.Reverse(all)
	book, from, err := archive.restore(ctx, all, s.bookOptions())
	if book != nil {
		s.lastSnapshot.Store(&from)
		s.log.Info("restored a snapshot", "seq", from.seq, "bytes", from.size)
	}
	if err == nil {
		s.fold.reset(book, s.bookOptions(), from.stamp)
	}
	return err
}

// keepSnapshots takes one at each interval, and a last one when finish is closed.
func (s *session) keepSnapshots(ctx context.Context, finish <-chan struct{}) {
	tick := time.NewTicker(s.config.SnapshotEvery)
	defer tick.Stop()
	for finish != nil {
		select {
		case <-ctx.Done():
			return
		case <-finish:
			finish = nil
		case <-tick.C:
		}
		if err := s.takeSnapshot(ctx); err != nil && ctx.Err() == nil {
			s.log.Error("no snapshot was taken; the next start reads more of the log", "error", err)
		}
	}
}

func (s *session) takeSnapshot(ctx context.Context) error {
	if s.fold.applied.Load() == s.lastSnapshot.Load().seq || !s.lease.isHeld() {
		return nil
	}
	snapshot, stamp := s.fold.snapshot()
	var data bytes.Buffer
	if err := snapshot.Encode(&data); err != nil {
		return err
	}
	taken := stored{seq: snapshot.Seq(), stamp: stamp, size: uint64(data.Len())}
	ctx, cancel := context.WithTimeout(ctx, 2*transferTime(taken.size))
	defer cancel()
	// A start from this snapshot could not find its diagnostics again.
	for s.fold.applied.Load() < taken.seq || !s.backlog.isPublishedTo(taken.seq) {
		if sleep(ctx, 5*time.Millisecond); ctx.Err() != nil {
			return fmt.Errorf("diagnostics up to seq %d are not yet stored", taken.seq)
		}
	}

	archive, err := openArchive(ctx, s.js, s.subjects, s.log)
	if err == nil && archive.store == nil {
		archive.store, err = s.js.CreateObjectStore(ctx, jetstream.ObjectStoreConfig{
			Bucket: s.subjects.SnapshotBucket(), Description: "Snapshots of the book", Replicas: s.config.Replicas,
		})
	}
	if err != nil {
		return err
	}
	if epochOf(archive.input.CachedInfo()) != s.epoch {
		return s.replaced("was deleted and created again")
	}
	taken.name, taken.taken = fmt.Sprintf(storedName, archive.origin, taken.seq, stamp.UnixNano()), time.Now()
	if _, err := archive.store.Put(ctx, jetstream.ObjectMeta{Name: taken.name}, &data); err != nil {
		return err
	}
	s.lastSnapshot.Store(&taken)
	if err := s.tidy(ctx, archive); err != nil {
		s.log.Warn("old snapshots or messages were not removed", "error", err)
	}
	return nil
}

// tidy trims the log and removes the snapshots that are no longer needed.
func (s *session) tidy(ctx context.Context, archive *archive) error {
	all, err := archive.list(ctx)
	if err != nil {
		return err
	}
	info := archive.input.CachedInfo()
	var sound []stored
	for _, snapshot := range all {
		lost, err := hasLost(ctx, archive.input, snapshot.seq, snapshot.stamp)
		if err != nil {
			return err
		}
		if !lost && snapshot.seq+1 >= info.State.FirstSeq {
			sound = append(sound, snapshot)
		}
	}
	kept, base := retention(sound, s.config.Retain, info.TimeStamp, info.State.FirstSeq > 1)
	if base.seq > info.State.FirstSeq {
		// The log before it is about to go for good, so it had better be readable.
		if _, err := archive.load(ctx, base, s.bookOptions()); err != nil {
			s.log.Warn("the log was not trimmed, since the snapshot to replace it cannot be read", "snapshot_seq", base.seq, "error", err)
			if ctx.Err() != nil {
				return ctx.Err()
			}
			return s.remove(ctx, archive, base)
		}
		// Its own message stays, to show that the snapshot is of this history.
		if err := archive.input.Purge(ctx, jetstream.WithPurgeSequence(base.seq)); err != nil {
			return fmt.Errorf("trim the log: %w", err)
		}
	}
	for _, snapshot := range all {
		if !slices.Contains(kept, snapshot) {
			if err := s.remove(ctx, archive, snapshot); err != nil {
				return err
			}
		}
	}
	return nil
}

// remove deletes a snapshot, and the marker that the object store would keep of it for good.
func (s *session) remove(ctx context.Context, archive *archive, snapshot stored) error {
	if err := archive.store.Delete(ctx, snapshot.name); err != nil {
		return err
	}
	bucket := s.subjects.SnapshotBucket()
	stream, err := s.js.Stream(ctx, "OBJ_"+bucket)
	if err != nil {
		return err
	}
	return stream.Purge(ctx, jetstream.WithPurgeSubject("$O."+bucket+".M."+base64.URLEncoding.EncodeToString([]byte(snapshot.name))))
}

// retention chooses the snapshots to keep, and the one that the log may be trimmed
// up to, if any. A trimmed log is useless without a snapshot at its start, so a few
// are kept along the way to become that one.
func retention(all []stored, retain time.Duration, now time.Time, trimmed bool) (kept []stored, base stored) {
	for i, s := range all {
		milestone := i == 0 && (trimmed || retain > 0) || retain > 0 && s.stamp.Sub(kept[len(kept)-1].stamp) >= retain/4
		if milestone || i >= len(all)-recentSnapshots {
			kept = append(kept, s)
		}
	}
	for i := len(kept) - recentSnapshots; i >= 0 && retain > 0; i-- {
		if now.Sub(kept[i].stamp) >= retain {
			return kept[i:], kept[i]
		}
	}
	return kept, stored{}
}
