package consumer

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/state"
)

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
	if err != nil {
		return err
	}
	if book == nil {
		book = state.New(s.bookOptions())
	} else {
		s.lastSnapshot.Store(&from)
		s.log.Info("restored a snapshot", "seq", from.seq, "bytes", from.size)
	}
	s.fold.reset(book, from.stamp)
	return nil
}

// keepSnapshots takes one at each interval, and a last one in a drain.
func (s *session) keepSnapshots(ctx context.Context) {
	tick := time.Tick(s.config.SnapshotEvery)
	for last := false; !last; {
		select {
		case <-ctx.Done():
			return
		case <-s.draining:
			last = true
		case <-tick:
		}
		err := s.takeSnapshot(ctx)
		if err != nil && ctx.Err() == nil {
			s.log.Error("no snapshot was taken; the next start reads more of the log", "error", err)
		}
	}
}

// byteCount measures a snapshot without keeping a second copy of it in memory.
type byteCount uint64

func (n *byteCount) Write(p []byte) (int, error) {
	*n += byteCount(len(p))
	return len(p), nil
}

func (s *session) takeSnapshot(ctx context.Context) error {
	if s.fold.applied.Load() == s.lastSnapshot.Load().seq || !s.lease.isHeld() {
		return nil
	}
	snapshot, stamp := s.fold.snapshot()
	var size byteCount
	if err := snapshot.Encode(&size); err != nil {
		return err
	}
	taken := snapshotInfo{seq: snapshot.Seq(), stamp: stamp, size: uint64(size)}
	ctx, cancel := context.WithTimeout(ctx, 2*transferTime(taken.size))
	defer cancel()
	// A start from this snapshot would not raise its diagnostics again, so they must be stored first.
	for s.fold.applied.Load() < taken.seq || !s.backlog.isPublishedTo(taken.seq) {
		sleep(ctx, 5*time.Millisecond)
		if ctx.Err() != nil {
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
	taken.name = fmt.Sprintf(snapshotName, archive.origin, taken.seq, stamp.UnixNano())
	taken.taken = time.Now()
	data, encoded := io.Pipe()
	defer data.Close()
	go func() {
		chunked := bufio.NewWriterSize(encoded, 128<<10) // the store makes a message of each read
		encoded.CloseWithError(cmp.Or(snapshot.Encode(chunked), chunked.Flush()))
	}()
	if _, err := archive.store.Put(ctx, jetstream.ObjectMeta{Name: taken.name}, data); err != nil {
		return err
	}
	s.lastSnapshot.Store(&taken)
	if err := s.applyRetention(ctx, archive); err != nil {
		s.log.Warn("old snapshots or messages were not removed", "error", err)
	}
	return nil
}
