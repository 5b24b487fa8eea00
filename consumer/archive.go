package consumer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strconv"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

// archive is the object store's snapshots of one log.
type archive struct {
	store  jetstream.ObjectStore // nil if there is no bucket yet
	input  jetstream.Stream
	origin string
	log    *slog.Logger
}

// snapshotInfo describes a snapshot. Its name is the log's origin, the seq, and that
// message's stamp in Unix nanoseconds.
type snapshotInfo struct {
	name  string
	seq   uint64
	stamp time.Time // the broker's, on the message at seq
	taken time.Time
	size  uint64
}

const snapshotName = "%s %020d %d"

// originOf names a log by when its stream was created. Unlike the epoch, it stays the same when the log loses its end.
func originOf(info *jetstream.StreamInfo) string {
	return strconv.FormatInt(info.Created.UnixNano(), 36)
}

func openArchive(ctx context.Context, js jetstream.JetStream, subjects messages.Subjects, log *slog.Logger) (*archive, error) {
	input, err := js.Stream(ctx, subjects.InStream())
	if err != nil {
		return nil, fmt.Errorf("open stream %s: %w", subjects.InStream(), err)
	}
	store, err := js.ObjectStore(ctx, subjects.SnapshotBucket())
	if err != nil && !errors.Is(err, jetstream.ErrBucketNotFound) {
		return nil, fmt.Errorf("open bucket %s: %w", subjects.SnapshotBucket(), err)
	}
	return &archive{store: store, input: input, origin: originOf(input.CachedInfo()), log: log}, nil
}

// list returns the snapshots, oldest first.
func (a *archive) list(ctx context.Context) ([]snapshotInfo, error) {
	if a.store == nil {
		return nil, nil
	}
	ctx, cancel := context.WithTimeout(ctx, ackTimeout)
	defer cancel()
	objects, err := a.store.List(ctx)
	if err != nil && !errors.Is(err, jetstream.ErrNoObjectsFound) {
		return nil, fmt.Errorf("list the snapshots: %w", err)
	}
	var all []snapshotInfo
	for _, object := range objects {
		s := snapshotInfo{name: object.Name, taken: object.ModTime, size: object.Size}
		var origin string
		var stamp int64
		if _, err := fmt.Sscanf(object.Name, snapshotName, &origin, &s.seq, &stamp); err != nil {
			continue
		}
		if origin != a.origin {
			return nil, fmt.Errorf("%w: bucket %s has snapshots of an earlier %s, which was deleted and created again; "+
				"restore that stream, or delete the bucket to start from the new one alone",
				ErrLogReplaced, object.Bucket, a.input.CachedInfo().Config.Name)
		}
		s.stamp = time.Unix(0, stamp)
		all = append(all, s)
	}
	slices.SortFunc(all, func(x, y snapshotInfo) int { return cmp.Compare(x.seq, y.seq) })
	return all, nil
}

// restore returns the book of the first candidate that is sound and that the log
// continues, or nil.
func (a *archive) restore(ctx context.Context, candidates []snapshotInfo, options state.Options) (*state.Book, snapshotInfo, error) {
	for _, s := range candidates {
		if s.seq+1 < a.input.CachedInfo().State.FirstSeq {
			continue
		}
		lost, err := hasLost(ctx, a.input, s.seq, s.stamp)
		if err != nil {
			return nil, s, err
		}
		if lost {
			a.log.Warn("passed over a snapshot of messages that the log has lost", "snapshot_seq", s.seq)
			continue
		}
		book, err := a.load(ctx, s, options)
		if err == nil || errors.Is(err, state.ErrSnapshotNewer) || ctx.Err() != nil {
			return book, s, err
		}
		a.log.Warn("passed over a damaged snapshot", "snapshot_seq", s.seq, "error", err)
	}
	return nil, snapshotInfo{}, nil
}

// transferTime allows for 5 MB a second. Without a limit, the client would wait for ever for an object that lacks chunks.
func transferTime(bytes uint64) time.Duration {
	return ackTimeout + time.Duration(bytes)*200*time.Nanosecond
}

func (a *archive) load(ctx context.Context, s snapshotInfo, options state.Options) (*state.Book, error) {
	ctx, cancel := context.WithTimeout(ctx, transferTime(s.size))
	defer cancel()
	object, err := a.store.Get(ctx, s.name)
	if err != nil {
		return nil, err
	}
	defer object.Close()
	data, err := io.ReadAll(object)
	if err != nil {
		return nil, err
	}
	book, err := state.Restore(data, options)
	if err == nil && book.Seq() != s.seq {
		return nil, fmt.Errorf("it is of seq %d", book.Seq())
	}
	return book, err
}
