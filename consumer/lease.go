package consumer

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/internal/store"
)

const (
	leaseEvery   = 300 * time.Millisecond
	leaseTimeout = time.Second
)

var errLeaseLost = errors.New("the lease has run out")

// lease is the right to publish for a shard: a key that the broker expires unless
// it is renewed. A holder can lose it without knowing, so the lease only decides who
// tries to publish, and the fence keeps out the writes of one that was deposed.
type lease struct {
	*session
	bucket   jetstream.KeyValue
	stream   jetstream.Stream // behind the bucket
	key      string
	won      chan struct{}             // closed when this session first gets the lease
	revision uint64                    // of our last write to the key
	renewed  atomic.Pointer[time.Time] // when our last renewal that succeeded was sent

	otherRevision uint64                    // the last seen from another holder
	otherRenewed  atomic.Pointer[time.Time] // when another holder was last seen to renew
	mismatchSince time.Time                 // since when a lease under another count of shards has been seen
}

func (s *session) openLease(ctx context.Context) (*lease, error) {
	stream, err := s.store.EnsureLeases(ctx)
	if err != nil {
		return nil, err
	}
	bucket, err := s.js.KeyValue(ctx, s.subjects.LeaseBucket())
	if err != nil {
		return nil, fmt.Errorf("open bucket %s: %w", s.subjects.LeaseBucket(), err)
	}
	l := &lease{session: s, bucket: bucket, stream: stream, won: make(chan struct{}),
		key: fmt.Sprintf("%d.of.%d", s.config.Shard.Index, s.config.Shard.count())}
	return l, l.try(ctx)
}

func (l *lease) isWon() bool { return l.renewed.Load() != nil }

// isHeld reports whether the lease is ours and cannot have expired.
func (l *lease) isHeld() bool { return withinTerm(l.renewed.Load()) }

// isHeldByAnother reports whether a living processor holds the lease, and not one that was killed.
func (l *lease) isHeldByAnother() bool { return withinTerm(l.otherRenewed.Load()) }

func withinTerm(renewed *time.Time) bool {
	return renewed != nil && time.Since(*renewed) < store.LeaseTerm
}

// keep waits for the lease and then renews it, until ctx ends or it is lost.
func (l *lease) keep(ctx context.Context) {
	for sleep(ctx, leaseEvery); ctx.Err() == nil; sleep(ctx, leaseEvery) {
		err := l.try(ctx)
		if errors.Is(err, errLeaseLost) || isFatal(err) {
			l.fail(err)
		}
	}
}

// try takes or renews the lease. That another holds it is an error only if it was ours.
func (l *lease) try(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, leaseTimeout)
	defer cancel()
	if !l.isWon() {
		mismatch, err := l.hasShardMismatch(ctx)
		if mismatch || err != nil {
			return err
		}
	}
	began := time.Now()
	err := l.write(ctx)
	switch {
	case store.IsOutOfStorage(err): // the session goes on without the lease, to make room
		l.room.Refused(err)
		return nil
	case store.IsConflict(err) && l.isWon():
		return errLeaseLost
	case store.IsConflict(err):
		return nil
	case err != nil:
		return fmt.Errorf("take the lease: %w", err)
	case l.isWon():
		l.renewed.Store(&began)
		return nil
	}
	// Two processors with different counts that start together both pass the first check, but not this one.
	mismatch, err := l.hasShardMismatch(ctx)
	if mismatch || err != nil {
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
		if !store.IsConflict(err) {
			l.revision = max(l.revision, revision)
			return err
		}
	}
	// It may have expired, or a renewal may have been stored though its answer was lost.
	var revision uint64
	entry, err := l.bucket.Get(ctx, l.key)
	switch {
	case err == nil && string(entry.Value()) != l.id:
		if l.otherRevision != 0 && entry.Revision() > l.otherRevision {
			l.otherRenewed.Store(new(time.Now()))
		}
		l.otherRevision = entry.Revision()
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

// hasShardMismatch reports whether a lease is held under another count of shards. One that
// outlasts its term belongs to a living processor, which is an error.
func (l *lease) hasShardMismatch(ctx context.Context) (bool, error) {
	ours := fmt.Sprintf(".of.%d", l.config.Shard.count())
	others, err := store.Leases(ctx, l.stream, func(key string) bool { return !strings.HasSuffix(key, ours) })
	switch {
	case err != nil:
		return false, err
	case len(others) == 0:
		l.mismatchSince = time.Time{}
		return false, nil
	case l.mismatchSince.IsZero():
		l.mismatchSince = time.Now()
	case time.Since(l.mismatchSince) > store.LeaseTerm+leaseTimeout:
		return true, fmt.Errorf("%w: this is shard %s, but shard %s is running; stop them all before changing the count",
			ErrShardCount, l.config.Shard, strings.Replace(others[0], ".of.", "/", 1))
	}
	return true, nil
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
	l.revision = 0
	if err != nil {
		l.log.Debug("left the lease to expire", "error", err)
	}
}
