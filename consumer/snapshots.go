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
	taken := stored{seq: snapshot.Seq(), stamp: stamp, size: uint64(size)}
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
	if err := s.tidy(ctx, archive); err != nil {
		s.log.Warn("old snapshots or messages were not removed", "error", err)
	}
	return nil
}
