package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// Log is the input stream. It caches without a lock, so only one goroutine may use it.
type Log struct {
	jetstream.Stream
	Identity
	store *Store
}

// Point is a message of the log, as something outside the log remembers it.
type Point struct {
	Seq   uint64
	Stamp time.Time // the broker's; zero if it is not known
}

// Witness is something that was made from a log, and says which log that was.
type Witness struct {
	Point
	Identity
}

// OpenLog finds the log and its identity, and writes nothing. If the metadata does not say which log
// this is, it takes the identity of the first witness or snapshot whose message it has, with the same stamp.
func (s *Store) OpenLog(ctx context.Context, witnesses ...Witness) (*Log, error) {
	stream, err := s.JS.Stream(ctx, s.Subjects.InStream())
	if err != nil {
		return nil, explainOpening(s.Subjects.InStream(), err)
	}
	info := stream.CachedInfo()
	recorded, believed := recordedIdentity(info)
	log := &Log{Stream: stream, Identity: recorded, store: s}
	if believed {
		return log, nil
	}
	snapshots, err := s.Snapshots(ctx)
	if err != nil {
		return nil, err
	}
	for _, snapshot := range slices.Backward(snapshots) {
		named := recorded
		named.Origin = snapshot.Origin
		witnesses = append(witnesses, Witness{snapshot.Point, named})
	}
	for _, w := range witnesses {
		stamp, err := log.stampOf(ctx, w.Seq)
		if err != nil {
			return nil, err
		}
		if !stamp.IsZero() && stamp.Equal(w.Stamp) {
			log.Identity = w.Identity
			return log, nil
		}
	}
	if recorded.Origin != "" { // the metadata is another log's
		log.Identity = Identity{}
	}
	log.Origin = nameOf(info.Created)
	return log, nil
}

// Adopt records the log's identity in its metadata, unless it is there.
func (l *Log) Adopt(ctx context.Context) error {
	if isRecorded(l.CachedInfo()) {
		return nil
	}
	return l.update(ctx, func(*jetstream.StreamConfig) {})
}

// update changes the log's settings, and records its identity with them.
func (l *Log) update(ctx context.Context, change func(*jetstream.StreamConfig)) error {
	updated, err := l.store.Update(ctx, l.store.Subjects.InStream(), func(c *jetstream.StreamConfig) {
		l.Record(c, l.CachedInfo().Created)
		change(c)
	})
	if err == nil {
		l.Stream = updated
	}
	return err
}

// stampOf returns a message's time, or zero if the log lacks it.
func (l *Log) stampOf(ctx context.Context, seq uint64) (time.Time, error) {
	if seq == 0 {
		return time.Time{}, nil
	}
	msg, err := l.GetMsg(ctx, seq)
	switch {
	case errors.Is(err, jetstream.ErrMsgNotFound):
		return time.Time{}, nil
	case err != nil:
		return time.Time{}, fmt.Errorf("read message %d of the log: %w", seq, err)
	}
	return msg.Time, nil
}

// HasLost reports whether a message has gone from the end of the log, or been written over by a later one.
func (l *Log) HasLost(ctx context.Context, p Point) (bool, error) {
	stamp, err := l.stampOf(ctx, p.Seq)
	if err != nil || !stamp.IsZero() {
		return !p.Stamp.IsZero() && stamp.After(p.Stamp), err
	}
	info, err := l.Info(ctx)
	return err == nil && info.State.LastSeq < p.Seq, err
}

// Reaches reports whether the log's first message is no later than the one that follows seq.
func (l *Log) Reaches(seq uint64) bool { return l.GivenUp.Next(seq) >= l.CachedInfo().State.FirstSeq }

// CountHoles is how many messages are missing between the log's first and last, besides those given up.
func (l *Log) CountHoles() uint64 {
	held := l.CachedInfo().State
	if held.Msgs == 0 {
		return 0
	}
	missing := held.LastSeq - held.FirstSeq + 1 - held.Msgs
	return missing - min(missing, l.GivenUp.Within(held.FirstSeq, held.LastSeq).Count())
}

// Holes lists the messages that CountHoles counts.
func (l *Log) Holes(ctx context.Context) (Spans, error) {
	if l.CountHoles() == 0 {
		return nil, nil
	}
	info, err := l.Info(ctx, jetstream.WithDeletedDetails(true))
	if err != nil {
		return nil, fmt.Errorf("inspect the log: %w", err)
	}
	var holes []Span
	for _, seq := range info.State.Deleted {
		if l.GivenUp.Next(seq-1) == seq {
			holes = append(holes, Span{seq, seq})
		}
	}
	return Spans{}.With(holes...), nil
}

// Needs lists the missing messages that a book which has reached seq has yet to apply.
func (l *Log) Needs(seq uint64, holes Spans) Spans {
	if !l.Reaches(seq) {
		holes = holes.With(Span{l.GivenUp.Next(seq), l.CachedInfo().State.FirstSeq - 1})
	}
	return holes.after(seq)
}

// firstAfter returns the number of the first message that is later than a time, or the next to be given out.
func (l *Log) firstAfter(ctx context.Context, at time.Time) (uint64, error) {
	held := l.CachedInfo().State
	low, high := max(held.FirstSeq, 1), held.LastSeq+1
	for low < high {
		middle := low + (high-low)/2
		msg, err := l.GetMsg(ctx, middle, jetstream.WithGetMsgSubject(">"))
		switch {
		case errors.Is(err, jetstream.ErrMsgNotFound) || err == nil && msg.Time.After(at):
			high = middle
		case err != nil:
			return 0, err
		default:
			low = msg.Sequence + 1
		}
	}
	return low, nil
}
