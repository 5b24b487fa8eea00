package consumer

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// recentSnapshots are always kept, so that a damaged one has others behind it.
const recentSnapshots = 3

// applyRetention trims the log and removes the snapshots that are no longer needed.
func (s *session) applyRetention(ctx context.Context, archive *archive) error {
	all, err := archive.list(ctx)
	if err != nil {
		return err
	}
	info := archive.input.CachedInfo()
	var sound []snapshotInfo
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
		// The log before it is about to go for good, so first check that the snapshot can be read.
		if _, err := archive.load(ctx, base, s.bookOptions()); err != nil {
			s.log.Warn("the log was not trimmed, since the snapshot to replace it cannot be read", "snapshot_seq", base.seq, "error", err)
			if ctx.Err() != nil {
				return ctx.Err()
			}
			return archive.store.Delete(ctx, base.name)
		}
		// Its own message stays, to show that the snapshot is of this history.
		if err := archive.input.Purge(ctx, jetstream.WithPurgeSequence(base.seq)); err != nil {
			return fmt.Errorf("trim the log: %w", err)
		}
	}
	for _, snapshot := range all {
		if !slices.Contains(kept, snapshot) {
			if err := archive.store.Delete(ctx, snapshot.name); err != nil {
				return err
			}
		}
	}
	return s.purgeOrphans(ctx)
}

// purgeOrphans frees what the object store would keep for good: the markers of deleted
// objects, and the chunks of uploads that a crash cut short.
func (s *session) purgeOrphans(ctx context.Context) error {
	bucket := s.subjects.SnapshotBucket()
	stream, err := s.js.Stream(ctx, "OBJ_"+bucket)
	if err != nil {
		return err
	}
	info, err := stream.Info(ctx, jetstream.WithSubjectFilter(">"))
	if err != nil {
		return err
	}
	// Every subject is waste unless a live object uses it, so nothing is purged if a description cannot be read.
	waste := info.State.Subjects
	for subject := range waste {
		if !strings.HasPrefix(subject, "$O."+bucket+".M.") {
			continue
		}
		var object jetstream.ObjectInfo
		msg, err := stream.GetLastMsgForSubject(ctx, subject)
		if err == nil {
			err = json.Unmarshal(msg.Data, &object)
		}
		if err != nil {
			return err
		}
		if !object.Deleted {
			delete(waste, subject)
			delete(waste, "$O."+bucket+".C."+object.NUID)
		}
	}
	for subject := range waste {
		if !s.lease.isHeld() { // the chunks may be of the new primary's upload
			return errLeaseLost
		}
		if err := stream.Purge(ctx, jetstream.WithPurgeSubject(subject)); err != nil {
			return err
		}
	}
	return nil
}

// retention chooses the snapshots to keep, and the one that the log may be trimmed
// up to, if any. A trimmed log is useless without a snapshot at its start, so a few
// are kept along the way to become that one.
func retention(all []snapshotInfo, retain time.Duration, now time.Time, trimmed bool) (kept []snapshotInfo, base snapshotInfo) {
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
	return kept, snapshotInfo{}
}
