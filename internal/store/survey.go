package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/state"
)

// Survey is how a log compares with everything that remembers it.
type Survey struct {
	Log       *Log
	Snapshots []Snapshot // of any log, oldest first
	Holes     Spans      // missing between the log's first message and its last
	End       Spans      // gone from its end, and perhaps written over since

	usable  []Snapshot // those that the log goes on from
	foreign bool       // there are snapshots of another log
	witness string     // what shows that the log went further
}

// Survey examines the log. Acknowledged is how far the broker is known to have taken it, or 0.
func (s *Store) Survey(ctx context.Context, acknowledged uint64) (*Survey, error) {
	snapshots, err := s.Snapshots(ctx)
	if err != nil {
		return nil, err
	}
	log, err := s.OpenLog(ctx)
	if err != nil {
		return nil, err
	}
	v := &Survey{Log: log, Snapshots: snapshots}
	for _, snapshot := range snapshots {
		v.foreign = v.foreign || snapshot.Origin != log.Origin
		if snapshot.Origin == log.Origin {
			err = errors.Join(err, v.hear(ctx, snapshot.Point, "a snapshot was taken"))
		}
	}
	err = errors.Join(err,
		v.hearOutput(ctx, s.Subjects.RiskStream(), "risk was published"),
		v.hearOutput(ctx, s.Subjects.DiagStream(), "a diagnostic was published"),
		v.hear(ctx, Point{Seq: acknowledged}, "the broker acknowledged a message"))
	if err != nil {
		return nil, err
	}
	v.usable, err = log.Usable(ctx, snapshots)
	if err != nil {
		return nil, err
	}
	v.Holes, err = log.Holes(ctx)
	return v, err
}

// hear extends End if a witness, such as a snapshot, remembers a message that the log no longer has.
func (v *Survey) hear(ctx context.Context, p Point, witness string) error {
	lost, err := v.Log.HasLost(ctx, p)
	if !lost {
		return err
	}
	from := v.Log.CachedInfo().State.LastSeq + 1
	if !p.Stamp.IsZero() {
		from, err = v.Log.firstAfter(ctx, p.Stamp)
	}
	if len(v.End) == 0 || p.Seq > v.End[len(v.End)-1].To {
		v.witness = fmt.Sprintf("%s at seq %d", witness, p.Seq)
	}
	v.End = v.End.With(Span{min(from, p.Seq), p.Seq})
	return err
}

func (v *Survey) hearOutput(ctx context.Context, name, witness string) error {
	stream, err := v.Log.store.JS.Stream(ctx, name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	last, err := LastHeader(ctx, stream)
	if err != nil || last.Epoch != v.Log.Epoch() {
		return err
	}
	return v.hear(ctx, Point{last.Seq, last.Time}, witness)
}

// Start returns the book of the newest good snapshot, or an empty one, from which the log leads to the present.
// If there is no such book, the error is a *Damage.
func (v *Survey) Start(ctx context.Context, options state.Options) (*state.Book, Snapshot, error) {
	if err := v.Log.CheckFinished(); err != nil {
		return nil, Snapshot{}, err
	}
	book, from, unsure, err := v.Log.store.LoadFirst(ctx, newestFirst(v.usable), options)
	if err != nil {
		return nil, from, err
	}
	needed := v.Log.Needs(from.Seq, v.Holes)
	switch {
	case v.foreign || len(v.End) > 0 || len(needed) > 0 && unsure == nil:
		return nil, from, v.Damage(ctx, needed)
	case len(needed) > 0:
		return nil, from, unsure
	case book == nil:
		book = state.New(options)
	}
	return book, from, nil
}

// Behind lists the history that is missing though a snapshot has its effect. A log that
// has been trimmed starts at a snapshot, so one that starts elsewhere has lost its beginning.
func (v *Survey) Behind() Spans {
	if v.Log.Reaches(0) || len(v.usable) == 0 || v.usable[0].Seq <= v.Log.CachedInfo().State.FirstSeq {
		return v.Holes
	}
	return v.Log.Needs(0, v.Holes)
}

func newestFirst(snapshots []Snapshot) []Snapshot {
	reversed := slices.Clone(snapshots)
	slices.Reverse(reversed)
	return reversed
}

// Damage says why a log cannot be trusted, and so calls for an operator's choice.
type Damage struct {
	kind error
	text string
	// FromSnapshot and FromLog say what each way on leaves out of the book. They are empty if that way is not open.
	FromSnapshot, FromLog string
}

func (d *Damage) Error() string { return d.kind.Error() + ": " + d.text }
func (d *Damage) Unwrap() error { return d.kind }

// CheckFinished refuses a log that a restore or a recovery has left half done.
func (l *Log) CheckFinished() error {
	command := l.CachedInfo().Config.Metadata[unfinishedKey]
	if command == "" {
		return nil
	}
	return &Damage{kind: ErrLogGap, text: fmt.Sprintf("`keyrate %s` has not finished with stream %s", command, l.store.Subjects.InStream())}
}

// Damage describes what the survey found, given the missing messages that matter besides the holes.
func (v *Survey) Damage(ctx context.Context, needed Spans) *Damage {
	subjects := v.Log.store.Subjects
	d := &Damage{kind: ErrLogGap}
	var faults []string
	if missing := v.Holes.With(needed...); len(missing) > 0 {
		faults = append(faults, "lacks "+missing.String()+v.Log.when(ctx, missing))
	}
	if len(v.End) > 0 {
		faults = append(faults, fmt.Sprintf("has lost %s from its end%s: %s", v.End, v.Log.when(ctx, v.End), v.witness))
	}
	if v.foreign {
		d.kind = ErrLogReplaced
		faults = append(faults, "was deleted and created again: bucket "+subjects.SnapshotBucket()+" has snapshots of the earlier one")
	}
	d.text = "stream " + subjects.InStream() + " " + strings.Join(faults, ", and ")
	// A way that cannot be worked out just now is not offered.
	if p, err := v.planFromSnapshot(ctx); err == nil {
		d.FromSnapshot = p.String()
	}
	if p, err := v.planFromLog(ctx); err == nil {
		d.FromLog = p.String()
	}
	return d
}

// when says between which times some missing messages came, as far as their neighbours show.
func (l *Log) when(ctx context.Context, missing Spans) string {
	var bounds []string
	if before, _ := l.stampOf(ctx, missing[0].From-1); !before.IsZero() {
		bounds = append(bounds, "after "+before.UTC().Format(time.RFC3339Nano))
	}
	if next, _ := l.stampOf(ctx, missing[len(missing)-1].To+1); !next.IsZero() {
		bounds = append(bounds, "before "+next.UTC().Format(time.RFC3339Nano))
	}
	if bounds == nil {
		return ""
	}
	return ", logged " + strings.Join(bounds, " and ")
}
