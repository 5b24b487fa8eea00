package store

import (
	"bufio"
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/state"
)

// Snapshot describes a stored snapshot. Its name is the log's origin, the seq, and that
// message's stamp in Unix nanoseconds.
type Snapshot struct {
	Point
	Origin string
	Taken  time.Time
	Size   uint64

	chunks     string // the subject of its pieces
	incomplete bool   // some of them are missing
}

const snapshotName = "%s %020d %d"

func (s Snapshot) name() string {
	return fmt.Sprintf(snapshotName, s.Origin, s.Seq, s.Stamp.UnixNano())
}

// errDamaged marks a snapshot that no later attempt will read.
var errDamaged = errors.New("damaged")

func (s *Store) objectSubject(kind, name string) string {
	return "$O." + s.Subjects.SnapshotBucket() + "." + kind + "." + name
}

// Snapshots lists the snapshots of any log, oldest first.
func (s *Store) Snapshots(ctx context.Context) ([]Snapshot, error) {
	all, _, err := s.inventory(ctx)
	return all, err
}

// inventory lists the snapshots, and the subjects that the object store would keep for good though no object
// uses them: the markers of deleted objects, and the pieces of uploads that were cut short.
func (s *Store) inventory(ctx context.Context) (all []Snapshot, waste []string, err error) {
	stream, err := s.JS.Stream(ctx, SnapshotStream(s.Subjects))
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil, nil, nil
	} else if err != nil {
		return nil, nil, fmt.Errorf("list the snapshots: %w", err)
	}
	info, err := stream.Info(ctx, jetstream.WithSubjectFilter(">"))
	if err != nil {
		return nil, nil, fmt.Errorf("list the snapshots: %w", err)
	}
	used := map[string]bool{}
	for subject := range info.State.Subjects {
		if !strings.HasPrefix(subject, s.objectSubject("M", "")) {
			continue
		}
		msg, err := stream.GetLastMsgForSubject(ctx, subject)
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			continue
		} else if err != nil {
			return nil, nil, fmt.Errorf("list the snapshots: %w", err)
		}
		var object jetstream.ObjectInfo
		if json.Unmarshal(msg.Data, &object) != nil || object.Deleted {
			continue
		}
		found := Snapshot{Taken: msg.Time, Size: object.Size, chunks: s.objectSubject("C", object.NUID)}
		found.incomplete = info.State.Subjects[found.chunks] < uint64(object.Chunks)
		used[subject], used[found.chunks] = true, true
		var stamp int64
		if _, err := fmt.Sscanf(object.Name, snapshotName, &found.Origin, &found.Seq, &stamp); err == nil {
			found.Stamp = time.Unix(0, stamp)
			all = append(all, found)
		}
	}
	for subject := range info.State.Subjects {
		if !used[subject] {
			waste = append(waste, subject)
		}
	}
	slices.SortFunc(all, func(x, y Snapshot) int { return cmp.Compare(x.Seq, y.Seq) })
	return all, waste, nil
}

// TransferTime allows for 5 MB a second. Without a limit, the client would wait for ever for a piece that cannot be read.
func TransferTime(bytes uint64) time.Duration {
	return 5*time.Second + time.Duration(bytes)*200*time.Nanosecond
}

// Load reads a snapshot back.
func (s *Store) Load(ctx context.Context, snapshot Snapshot, options state.Options) (*state.Book, error) {
	if snapshot.incomplete {
		return nil, fmt.Errorf("%w: it lacks pieces", errDamaged)
	}
	data, err := s.download(ctx, snapshot)
	if errors.Is(err, jetstream.ErrDigestMismatch) {
		return nil, fmt.Errorf("%w: %w", errDamaged, err)
	} else if err != nil {
		return nil, err
	}
	book, err := state.Restore(data, options)
	switch {
	case errors.Is(err, state.ErrSnapshotNewer):
		return nil, err
	case err != nil:
		return nil, fmt.Errorf("%w: %w", errDamaged, err)
	case book.Seq() != snapshot.Seq:
		return nil, fmt.Errorf("%w: it is of seq %d", errDamaged, book.Seq())
	}
	return book, nil
}

func (s *Store) download(ctx context.Context, snapshot Snapshot) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, TransferTime(snapshot.Size))
	defer cancel()
	bucket, err := s.JS.ObjectStore(ctx, s.Subjects.SnapshotBucket())
	if err != nil {
		return nil, err
	}
	object, err := bucket.Get(ctx, snapshot.name())
	if err != nil {
		return nil, err
	}
	defer object.Close()
	return io.ReadAll(object)
}

// LoadFirst returns the book of the first candidate that can be read, or nil. If there is none, unsure
// is why one that may be sound could not be fetched, so that a slow broker is not taken for damage.
func (s *Store) LoadFirst(
	ctx context.Context, candidates []Snapshot, options state.Options,
) (book *state.Book, from Snapshot, unsure, err error) {
	for _, candidate := range candidates {
		book, err := s.Load(ctx, candidate, options)
		switch {
		case err == nil || errors.Is(err, state.ErrSnapshotNewer) || ctx.Err() != nil:
			return book, candidate, unsure, err
		case errors.Is(err, errDamaged):
			s.Logger.Warn("passed over a damaged snapshot", "snapshot_seq", candidate.Seq, "error", err)
		default:
			s.Logger.Warn("passed over a snapshot that could not be fetched", "snapshot_seq", candidate.Seq, "error", err)
			unsure = fmt.Errorf("fetch the snapshot of seq %d: %w", candidate.Seq, err)
		}
	}
	return nil, Snapshot{}, unsure, nil
}

// Put stores a snapshot.
func (s *Store) Put(ctx context.Context, described Snapshot, snapshot *state.Snapshot) error {
	bucket, err := s.JS.ObjectStore(ctx, s.Subjects.SnapshotBucket())
	if err != nil {
		return err
	}
	chunk := ChunkBytes(s.JS.Conn())
	data, encoded := io.Pipe()
	defer data.Close()
	go func() {
		chunked := bufio.NewWriterSize(encoded, chunk) // the store makes a message of each read
		encoded.CloseWithError(cmp.Or(snapshot.Encode(chunked), chunked.Flush()))
	}()
	_, err = bucket.Put(ctx, jetstream.ObjectMeta{Name: described.name(), Opts: &jetstream.ObjectMetaOptions{ChunkSize: uint32(chunk)}}, data)
	return err
}

// ChunkBytes is the size of the pieces in which something large is sent.
func ChunkBytes(nc *nats.Conn) int { return int(min(128<<10, nc.MaxPayload()/2)) }

// remove deletes a snapshot. The object store's own way writes a marker first, which a full broker refuses.
func (s *Store) remove(ctx context.Context, snapshot Snapshot) error {
	description := s.objectSubject("M", base64.URLEncoding.EncodeToString([]byte(snapshot.name())))
	return s.purgeObjects(ctx, description, snapshot.chunks)
}

func (s *Store) purgeObjects(ctx context.Context, subjects ...string) error {
	stream, err := s.JS.Stream(ctx, SnapshotStream(s.Subjects))
	for i := 0; i < len(subjects) && err == nil; i++ {
		err = stream.Purge(ctx, jetstream.WithPurgeSubject(subjects[i]))
	}
	return err
}

// Usable returns those of the snapshots that are of this log, and that it goes on from.
func (l *Log) Usable(ctx context.Context, snapshots []Snapshot) ([]Snapshot, error) {
	var usable []Snapshot
	for _, s := range snapshots {
		if s.Origin != l.Origin || !l.Reaches(s.Seq) {
			continue
		}
		lost, err := l.HasLost(ctx, s.Point)
		if err != nil {
			return nil, err
		}
		if !lost {
			usable = append(usable, s)
		}
	}
	return usable, nil
}
