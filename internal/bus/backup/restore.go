package backup

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/cenkalti/backoff/v4"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/internal/store"
)

// Some servers only unpack a stream once they have all of it.
const unpackPatience = time.Hour

// Restore replaces the streams under the backup's prefix, and returns the log. That has a new
// epoch, since subscribers may have seen numbers past the backup's end, which are now to be used again.
func (f *File) Restore(ctx context.Context, s *store.Store) (_ *store.Log, err error) {
	// The log is marked as unfinished, deleted last and restored first, so that no processor starts on a part.
	_, err = s.Update(ctx, f.Subjects.InStream(), func(c *jetstream.StreamConfig) { store.SetUnfinished(c, "restore") })
	if err != nil && !errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil, err
	}
	for _, name := range slices.Backward(store.StreamNames(f.Subjects)) {
		if err := s.Delete(ctx, name); err != nil {
			return nil, err
		}
	}
	for _, stream := range slices.Backward(f.Streams) {
		if err := f.restoreStream(ctx, s, stream); err != nil {
			return nil, fmt.Errorf("restore stream %s, which nats-server %s gave: %w", stream.Config.Name, f.Server, err)
		}
	}
	// A cluster has to elect a leader first.
	log, err := backoff.RetryWithData(func() (jetstream.Stream, error) { return s.JS.Stream(ctx, f.Subjects.InStream()) }, briefly(ctx))
	if err != nil {
		return nil, err
	}
	if held := log.CachedInfo().State; held.LastSeq < f.Log().LastSeq || held.Msgs < f.Log().Msgs {
		return nil, fmt.Errorf("the broker has %d messages up to seq %d, but the backup has %d up to %d", held.Msgs, held.LastSeq, f.Log().Msgs, f.Log().LastSeq)
	}
	// Without its index, an earlier server finds again what had been trimmed from the first block.
	if first := f.Log().FirstSeq; log.CachedInfo().State.FirstSeq < first && first > 1 {
		if err := log.Purge(ctx, jetstream.WithPurgeSequence(first)); err != nil {
			return nil, err
		}
	}
	identity := store.Identity{Origin: f.Origin, Generation: f.Generation, GivenUp: f.GivenUp}.Renewed()
	_, err = s.Update(ctx, f.Subjects.InStream(), func(c *jetstream.StreamConfig) {
		identity.Record(c, log.CachedInfo().Created)
		store.Reopen(c)
		store.SetUnfinished(c, "")
	})
	if err != nil {
		return nil, err
	}
	return s.OpenLog(ctx)
}

func briefly(ctx context.Context) backoff.BackOff {
	return backoff.WithContext(backoff.WithMaxRetries(backoff.NewConstantBackOff(100*time.Millisecond), 30), ctx)
}

// fit adapts a stream's settings to the broker that it is restored into.
func (f *File) fit(ctx context.Context, s *store.Store, old jetstream.StreamConfig) (jetstream.StreamConfig, error) {
	config := old
	config.Metadata = map[string]string{}
	maps.Copy(config.Metadata, old.Metadata)
	config.Replicas, config.Placement = s.Replicas, nil
	share := store.SnapshotShare
	switch config.Name {
	case f.Subjects.InStream():
		share = store.LogShare
		store.RemoveBackstop(&config)
		store.SetUnfinished(&config, "restore")
		s.CloseLog(&config)
	case f.Subjects.RiskStream():
		share = store.RiskShare
	}
	quota, err := s.Quota(ctx)
	if required := quota.Share(share); required > 0 && config.MaxBytes <= 0 {
		config.MaxBytes, config.Discard = required, jetstream.DiscardNew
	}
	return config, err
}

func (f *File) restoreStream(ctx context.Context, s *store.Store, stream Stream) (err error) {
	stream.Config, err = f.fit(ctx, s, stream.Config)
	if err != nil {
		return err
	}
	if limit := stream.Config.MaxBytes; limit > 0 && stream.State.Bytes > uint64(limit) { // the server would drop the oldest to fit
		return fmt.Errorf("its %d bytes are over the max_bytes of %d that the account has room for", stream.State.Bytes, limit)
	}
	stream.State.Deleted, stream.State.Subjects = nil, nil
	request, err := json.Marshal(stream)
	if err != nil {
		return err
	}
	var reply struct {
		DeliverSubject string `json:"deliver_subject"`
	}
	if err := call(ctx, s.JS, store.API(s.JS, "STREAM.RESTORE."+stream.Config.Name), request, patience, &reply); err != nil {
		return err
	}
	entry, err := f.zip.Open(stream.Config.Name)
	if err != nil {
		return err
	}
	defer entry.Close()
	if stream.Config.Name != f.Subjects.InStream() {
		return upload(ctx, s.JS, reply.DeliverSubject, entry)
	}
	data, repacked := io.Pipe()
	defer data.Close()
	go func() { repacked.CloseWithError(repack(repacked, entry)) }()
	return upload(ctx, s.JS, reply.DeliverSubject, data)
}

// upload sends each piece when the last is taken, and then an empty one.
func upload(ctx context.Context, js jetstream.JetStream, subject string, from io.Reader) error {
	chunk := make([]byte, store.ChunkBytes(js.Conn()))
	for {
		n, err := io.ReadFull(from, chunk)
		if errors.Is(err, io.EOF) {
			return call(ctx, js, subject, nil, unpackPatience, &struct{}{})
		} else if err != nil && !errors.Is(err, io.ErrUnexpectedEOF) {
			return err
		}
		// The server's interest in the subject may not yet have reached the one that we are connected to.
		err = backoff.Retry(func() error {
			err := call(ctx, js, subject, chunk[:n], patience, &struct{}{})
			if !errors.Is(err, nats.ErrNoResponders) {
				return backoff.Permanent(err)
			}
			return err
		}, briefly(ctx))
		if err != nil {
			return err
		}
	}
}
