package backup

import (
	"archive/zip"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/internal/store"
	"github.com/keyrate/keyrate/state"
)

const (
	// Requests need a time limit, because a broker never answers one that the user has no right to make.
	patience = 30 * time.Second
	tries    = 3
)

var errMoved = errors.New("the log was trimmed while it was being read")

// Take writes a backup from which a processor can start, and refuses a log from which none could.
func Take(ctx context.Context, s *store.Store, prefix, path string) (m Manifest, err error) {
	release, err := s.HoldTrimming()
	if err != nil {
		return m, err
	}
	defer release()
	// The hold does not stop a trim that was under way, or a processor of an earlier version, so there may be more tries.
	for range tries {
		m, err = takeOnce(ctx, s, prefix, path)
		if !errors.Is(err, errMoved) {
			break
		}
	}
	return m, err
}

func takeOnce(ctx context.Context, s *store.Store, prefix, path string) (Manifest, error) {
	survey, err := s.Survey(ctx, 0)
	if err != nil {
		return Manifest{}, err
	}
	_, start, err := survey.Start(ctx, state.Options{})
	if err != nil {
		return Manifest{}, err
	}
	needsSnapshot := !survey.Log.Reaches(0) || len(survey.Holes) > 0
	return write(ctx, s, survey.Log, prefix, path, func() error {
		snapshots, err := s.Snapshots(ctx)
		if err != nil {
			return err
		}
		log, err := s.OpenLog(ctx)
		if err != nil {
			return err
		}
		hasStart := slices.ContainsFunc(snapshots, func(x store.Snapshot) bool { return x.Seq == start.Seq })
		trimmed := log.CachedInfo().State.FirstSeq > max(survey.Log.CachedInfo().State.FirstSeq, 1)
		if trimmed || needsSnapshot && !hasStart || log.Epoch() != survey.Log.Epoch() {
			return errMoved
		}
		return nil
	})
}

// Dump writes the streams as they are, damaged or not, before something replaces them.
func Dump(ctx context.Context, s *store.Store, prefix, path string) error {
	log, err := s.OpenLog(ctx)
	if err == nil {
		err = os.MkdirAll(filepath.Dir(path), 0o700)
	}
	if err == nil {
		_, err = write(ctx, s, log, prefix, path, func() error { return nil })
	}
	return err
}

// write gives the file its name only when it is whole, on the disk, and has passed the check.
func write(ctx context.Context, s *store.Store, log *store.Log, prefix, path string, check func() error) (Manifest, error) {
	m := Manifest{
		Format: format, Taken: time.Now().UTC(), Server: s.JS.Conn().ConnectedServerVersion(), Prefix: prefix,
		Origin: log.Origin, Generation: log.Generation, GivenUp: log.GivenUp,
	}
	if _, err := os.Lstat(path); err == nil {
		return m, fmt.Errorf("%s exists; a backup never replaces another, so give it a new name", path)
	}
	file, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".*.partial")
	if err != nil {
		return m, fmt.Errorf("write the backup: %w", err)
	}
	defer os.Remove(file.Name())
	if err := cmp.Or(fill(ctx, s, zip.NewWriter(file), &m), file.Sync(), file.Close()); err != nil {
		return m, err
	}
	if err := check(); err != nil {
		return m, err
	}
	written, err := Open(file.Name())
	if err != nil {
		return m, err
	}
	written.Close()
	return m, os.Rename(file.Name(), path)
}

// fill reads the snapshots, then the risk stream, then the log. In that order the risk stream has
// the closes up to any snapshot, and the log has every message that either reflects.
func fill(ctx context.Context, s *store.Store, out *zip.Writer, m *Manifest) error {
	add := func(name string) (io.Writer, error) {
		return out.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Store, Modified: m.Taken}) // the server has compressed it
	}
	for _, name := range []string{store.SnapshotStream(s.Subjects), s.Subjects.RiskStream(), s.Subjects.InStream()} {
		if errors.Is(awaitLeader(ctx, s.JS, name), jetstream.ErrStreamNotFound) && name != s.Subjects.InStream() {
			continue
		}
		entry, err := add(name)
		if err != nil {
			return err
		}
		stream, err := download(ctx, s.JS, name, entry)
		if err != nil {
			return fmt.Errorf("back up stream %s: %w", name, err)
		}
		m.Streams = append(m.Streams, stream)
	}
	entry, err := add(manifestName)
	if err != nil {
		return err
	}
	return cmp.Or(json.NewEncoder(entry).Encode(m), out.Close())
}

// awaitLeader waits a while for a cluster's stream to have a leader. One that is new, or in an election, leaves a request to copy it unanswered.
func awaitLeader(ctx context.Context, js jetstream.JetStream, name string) error {
	for deadline := time.Now().Add(patience); ; time.Sleep(100 * time.Millisecond) {
		stream, err := js.Stream(ctx, name)
		electing := errors.Is(err, context.DeadlineExceeded)
		if err == nil {
			cluster := stream.CachedInfo().Cluster
			electing = cluster != nil && cluster.Leader == ""
		}
		if !electing || ctx.Err() != nil || time.Now().After(deadline) {
			return err
		}
	}
}

func download(ctx context.Context, js jetstream.JetStream, name string, to io.Writer) (stream Stream, err error) {
	nc := js.Conn()
	chunks, err := nc.SubscribeSync(nc.NewInbox())
	if err != nil {
		return stream, err
	}
	defer func() { _ = chunks.Unsubscribe() }()
	request := fmt.Appendf(nil, `{"deliver_subject":%q,"no_consumers":true,"chunk_size":%d}`, chunks.Subject, store.ChunkBytes(nc))
	if err := call(ctx, js, store.API(js, "STREAM.SNAPSHOT."+name), request, patience, &stream); err != nil {
		return stream, err
	}
	for {
		waiting, cancel := context.WithTimeout(ctx, patience)
		chunk, err := chunks.NextMsgWithContext(waiting)
		cancel()
		if err != nil {
			return stream, err
		}
		if len(chunk.Data) == 0 {
			if status := chunk.Header.Get("Status"); status != "" && status != "204" {
				return stream, fmt.Errorf("the server stopped: %s %s", status, chunk.Header.Get("Description"))
			}
			return stream, nil
		}
		if _, err := to.Write(chunk.Data); err != nil {
			return stream, err
		}
		if chunk.Reply != "" {
			if err := chunk.Respond(nil); err != nil {
				return stream, err
			}
		}
	}
}

// call puts a request to JetStream and reads any reply into answer.
func call[Answer any](ctx context.Context, js jetstream.JetStream, subject string, request []byte, wait time.Duration, answer *Answer) error {
	ctx, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	reply, err := js.Conn().RequestWithContext(ctx, subject, request)
	if err != nil || len(reply.Data) == 0 {
		return err
	}
	var refusal struct{ Error *jetstream.APIError }
	if json.Unmarshal(reply.Data, &refusal) != nil {
		return fmt.Errorf("the server answered %.200q", reply.Data)
	}
	if refusal.Error != nil {
		return refusal.Error
	}
	return json.Unmarshal(reply.Data, answer)
}
