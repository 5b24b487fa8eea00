package consumer

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	leaseTTL     = 3 * time.Second
	leaseEvery   = 300 * time.Millisecond
	leaseTimeout = time.Second
)

var errLeaseLost = errors.New("the lease has run out")

// lease is the right to publish for a shard: a key that the broker expires unless
// it is renewed. It only decides who tries. What keeps a deposed holder's writes
// out is the fence.
type lease struct {
	*session
	bucket   jetstream.KeyValue
	key      string
	won      chan struct{}
	revision uint64
	renewed  atomic.Pointer[time.Time] // when the last renewal that succeeded was sent
	theirs   uint64                    // the revision last seen from another holder
	watched  atomic.Pointer[time.Time] // when another holder was last seen to renew
	rivalry  time.Time                 // since when a processor with another count of shards has been seen
}

func (s *session) openLease(ctx context.Context) (*lease, error) {
	name := s.subjects.LeaseBucket()
	bucket, err := s.js.KeyValue(ctx, name)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		bucket, err = s.js.CreateKeyValue(ctx, jetstream.KeyValueConfig{
			Bucket: name, Description: "Which processor publishes for each shard", TTL: leaseTTL, Replicas: s.config.Replicas,
		})
	}
	if err != nil {
		return nil, fmt.Errorf("open bucket %s: %w", name, err)
	}
	l := &lease{session: s, bucket: bucket, won: make(chan struct{}),
		key: fmt.Sprintf("%d.of.%d", s.config.Shard.Index, s.config.Shard.count())}
	return l, l.try(ctx)
}

func (l *lease) isWon() bool { return l.renewed.Load() != nil }

// isHeld reports whether the lease is ours and cannot have expired.
func (l *lease) isHeld() bool { return withinTerm(l.renewed.Load()) }

// isAnothers reports whether a living processor holds the lease, and not one that was killed.
func (l *lease) isAnothers() bool { return withinTerm(l.watched.Load()) }

func withinTerm(renewed *time.Time) bool { return renewed != nil && time.Since(*renewed) < leaseTTL }

// keep waits for the lease and then renews it, until ctx ends or it is lost.
func (l *lease) keep(ctx context.Context) {
	for sleep(ctx, leaseEvery); ctx.Err() == nil; sleep(ctx, leaseEvery) {
		if err := l.try(ctx); errors.Is(err, errLeaseLost) || isFatal(err) {
			l.fail(err)
		}
	}
}

func (l *lease) try(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, leaseTimeout)
	defer cancel()
	if !l.isWon() {
		if rival, err := l.hasRival(ctx); rival || err != nil {
			return err
		}
	}
	began := time.Now()
	switch err := l.write(ctx); {
	case isConflict(err) && l.isWon():
		return errLeaseLost
	case isConflict(err):
		return nil
	case err != nil:
		return fmt.Errorf("take the lease: %w", err)
	}
	if l.isWon() {
		l.renewed.Store(&began)
		return nil
	}
	// Two that start together both pass the first check, but not this one.
	if rival, err := l.hasRival(ctx); rival || err != nil {
		l.release()
		return err
	}
	l.renewed.Store(&began)
	close(l.won)
	return nil
}

// write claims the key if it is free or already ours.
func (l *lease) write(ctx context.Context) error {
	if l.revision != 0 {
		revision, err := l.bucket.Update(ctx, l.key, []byte(l.id), l.revision)
		if !isConflict(err) {
			l.revision = max(l.revision, revision)
			return err
		}
	}
	// It may have expired, or a renewal may have been stored though its answer was lost.
	var revision uint64
	entry, err := l.bucket.Get(ctx, l.key)
	switch {
	case err == nil && string(entry.Value()) != l.id:
		if l.theirs != 0 && entry.Revision() > l.theirs {
			l.watched.Store(new(time.Now()))
		}
		l.theirs = entry.Revision()
		return jetstream.ErrKeyExists
	case errors.Is(err, jetstream.ErrKeyNotFound) && l.isWon():
		return jetstream.ErrKeyExists
	case errors.Is(err, jetstream.ErrKeyNotFound):
		revision, err = l.bucket.Create(ctx, l.key, []byte(l.id))
	case err == nil:
		revision, err = l.bucket.Update(ctx, l.key, []byte(l.id), entry.Revision())
	}
	if err == nil {
		l.revision = revision
	}
	return err
}

// hasRival reports whether a lease is held under another count of shards. One that
// outlasts its term belongs to a living processor, which is an error.
func (l *lease) hasRival(ctx context.Context) (bool, error) {
	keys, err := l.bucket.Keys(ctx)
	if err != nil && !errors.Is(err, jetstream.ErrNoKeysFound) {
		return false, fmt.Errorf("list the leases: %w", err)
	}
	for _, key := range keys {
		if strings.HasSuffix(key, fmt.Sprintf(".of.%d", l.config.Shard.count())) {
			continue
		}
		if l.rivalry.IsZero() {
			l.rivalry = time.Now()
		} else if time.Since(l.rivalry) > leaseTTL+leaseTimeout {
			return true, fmt.Errorf("%w: this is shard %s, but shard %s is running; stop them all before changing the count",
				ErrShardCount, l.config.Shard, strings.Replace(key, ".of.", "/", 1))
		}
		return true, nil
	}
	l.rivalry = time.Time{}
	return false, nil
}

// release lets a standby take over without waiting for the term to end.
func (l *lease) release() {
	if l.revision == 0 || !l.nc.IsConnected() {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), leaseTimeout)
	defer cancel()
	err := l.write(ctx) // learns the revision, in case the last renewal was cut short
	if err == nil {
		err = l.bucket.Delete(ctx, l.key, jetstream.LastRevision(l.revision))
	}
	if l.revision = 0; err != nil {
		l.log.Debug("left the lease to expire", "error", err)
	}
}

// isConflict reports whether a write was refused because another came first.
func isConflict(err error) bool {
	refusal, ok := errors.AsType[*jetstream.APIError](err)
	return errors.Is(err, jetstream.ErrKeyExists) || ok &&
		(refusal.ErrorCode == jetstream.JSErrCodeStreamWrongLastSequence || refusal.ErrorCode == jetstream.JSErrCodeStreamWrongLastSequenceConstant)
}
