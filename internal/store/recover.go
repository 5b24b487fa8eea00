package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

const (
	// The runs of missing messages that are given up are listed in the log's metadata, which must fit a message.
	maxGivenUp = 200
	// Messages that have to move behind a snapshot wait in memory meanwhile.
	maxMovedBytes = 256 << 20
	// They are sent again with this word after their subject, so that only they get into the closed log.
	movedWord = "recovered"
)

// Plan is a way for a damaged log to go on.
type Plan struct {
	survey  *Survey
	start   Snapshot // the book starts from this one; zero for an empty book
	base    Snapshot // history is given up before this one; zero if none is
	beyond  bool     // the log does not reach the start, so it is renumbered to follow that
	holes   Spans    // missing after the start, and skipped from now on
	end     Spans    // lost from the end, and in no snapshot that stays
	foreign bool     // what came of another log is given up
}

// Plan works out how to go on from the newest snapshot or, if not that, from what the log still has.
func (v *Survey) Plan(ctx context.Context, fromSnapshot bool) (*Plan, error) {
	if err := v.Log.CheckFinished(); err != nil {
		return nil, fmt.Errorf("%w; restore a backup", err)
	}
	plan := v.planFromLog
	if fromSnapshot {
		plan = v.planFromSnapshot
	}
	p, err := plan(ctx)
	if err == nil && len(v.Log.GivenUp.With(p.holes...)) > maxGivenUp {
		return nil, fmt.Errorf("the log would have over %d gaps; restore a backup", maxGivenUp)
	}
	return p, err
}

// readable returns the first of some snapshots that can be read, or zero.
func (v *Survey) readable(ctx context.Context, candidates []Snapshot) (Snapshot, error) {
	book, found, unsure, err := v.Log.store.LoadFirst(ctx, candidates, state.Options{})
	if book == nil && err == nil {
		err = unsure
	}
	return found, err
}

// planFromSnapshot keeps all that a snapshot has, at the cost of the history before it.
func (v *Survey) planFromSnapshot(ctx context.Context) (*Plan, error) {
	candidates := slices.Clone(v.Snapshots)
	slices.SortFunc(candidates, func(x, y Snapshot) int { return y.Stamp.Compare(x.Stamp) })
	start, err := v.readable(ctx, candidates)
	if err != nil {
		return nil, err
	}
	if start.Seq == 0 {
		return nil, errors.New("there is no snapshot that can be read")
	}
	p := &Plan{survey: v, start: start, end: v.End.after(start.Seq)}
	lost, err := v.Log.HasLost(ctx, start.Point)
	if lost || start.Origin != v.Log.Origin {
		p.beyond, p.base = true, start
		return p, err
	}
	p.holes = v.Log.Needs(start.Seq, v.Holes)
	// History is kept from the oldest snapshot that is past the damage.
	if behind := v.Behind().Within(1, start.Seq); len(behind) > 0 && err == nil {
		past := slices.DeleteFunc(slices.Clone(v.usable), func(s Snapshot) bool { return s.Seq < behind[len(behind)-1].To })
		p.base, err = v.readable(ctx, past)
	}
	return p, err
}

// planFromLog keeps the history, and so cannot use a snapshot that has what the log lacks.
func (v *Survey) planFromLog(ctx context.Context) (*Plan, error) {
	candidates := slices.DeleteFunc(newestFirst(v.usable), func(s Snapshot) bool { return len(v.Holes.Within(1, s.Seq)) > 0 })
	start, err := v.readable(ctx, candidates)
	return &Plan{survey: v, start: start, holes: v.Log.Needs(start.Seq, v.Holes), end: v.End, foreign: v.foreign}, err
}

// loss says what the book goes on without, or is empty.
func (p *Plan) loss() string {
	var parts []string
	if missing := p.holes.With(p.end...); len(missing) > 0 {
		parts = append(parts, missing.String())
	}
	if p.foreign {
		parts = append(parts, "all of the earlier log")
	}
	if p.start.Origin != "" && p.start.Origin != p.survey.Log.Origin {
		parts = append(parts, fmt.Sprintf("whatever the earlier log had after seq %d", p.start.Seq))
	}
	return strings.Join(parts, " and ")
}

// IsEmpty reports whether the plan would change nothing.
func (p *Plan) IsEmpty() bool { return p.loss() == "" && p.base.Seq == 0 }

// String says what the plan costs.
func (p *Plan) String() string {
	text := "the book lacks nothing that is known to have been logged"
	if loss := p.loss(); loss != "" {
		text = "the book lacks " + loss
	}
	if p.base.Seq > 0 {
		text += fmt.Sprintf("; history starts after seq %d", p.base.Seq)
	}
	return text
}

// Apply carries the plan out. No processor may be running.
func (p *Plan) Apply(ctx context.Context) error {
	log := p.survey.Log
	s, loss := log.store, p.loss()
	// Publishers are kept out, and so is a processor if this is cut short.
	err := log.update(ctx, func(c *jetstream.StreamConfig) {
		closeTo(c, s.Subjects.In(messages.KindPulse), strings.TrimSuffix(s.Subjects.AllIn(), ">")+"*."+movedWord)
		SetUnfinished(c, "recover")
	})
	if err != nil {
		return err
	}
	finish := func(c *jetstream.StreamConfig) {
		Reopen(c)
		SetUnfinished(c, "")
	}
	later, err := p.cutHistory(ctx)
	if err != nil { // nothing has changed yet
		return errors.Join(err, log.update(ctx, finish))
	}
	if p.beyond {
		if err := log.restartAfter(ctx, p.start.Seq, later); err != nil {
			return fmt.Errorf("make the log go on from seq %d: %w", p.start.Seq, err)
		}
	}
	if err := p.removeCloses(ctx); err != nil {
		return fmt.Errorf("remove the closes that the loss changes: %w", err)
	}
	unwanted := slices.DeleteFunc(slices.Clone(p.survey.Snapshots), func(x Snapshot) bool {
		return x.Origin == p.start.Origin && p.base.Seq <= x.Seq && x.Seq <= p.start.Seq
	})
	if err := s.removeAll(ctx, unwanted); err != nil {
		return err
	}
	if p.start.Origin != "" {
		log.Origin = p.start.Origin
	}
	if loss != "" || p.beyond {
		log.Identity = log.Renewed()
	}
	log.GivenUp = log.GivenUp.after(p.base.Seq).With(p.holes...)
	if loss != "" {
		// The log itself says what it lacks, so that every replay does too.
		notice := messages.JSON.AppendEvents(nil, &messages.Pulse{Lost: loss})
		if _, err := s.JS.Publish(ctx, s.Subjects.In(messages.KindPulse), notice); err != nil {
			return fmt.Errorf("log the loss: %w", err)
		}
	}
	return log.update(ctx, finish)
}

// removeCloses takes away the closes that the book will work out again without what was lost.
func (p *Plan) removeCloses(ctx context.Context) error {
	s := p.survey.Log.store
	risk, err := s.JS.Stream(ctx, s.Subjects.RiskStream())
	if errors.Is(err, jetstream.ErrStreamNotFound) || p.loss() == "" && !p.beyond {
		return nil
	} else if err != nil {
		return err
	}
	// A close that a lost event restated is removed below, and the refill puts back its first version.
	if err := s.AskForRefill(ctx); err != nil {
		return err
	}
	return Each(ctx, risk, AllCloses(s.Subjects), 1, risk.CachedInfo().State.LastSeq, func(msg *jetstream.RawStreamMsg) error {
		if HeaderOf(msg).Seq <= p.start.Seq {
			return nil
		}
		return risk.Purge(ctx, jetstream.WithPurgeSubject(msg.Subject))
	})
}

// cutHistory removes the log before the base. If the log does not reach that far, all of it goes,
// and what has been logged since the snapshot was taken is returned.
func (p *Plan) cutHistory(ctx context.Context) (later []*nats.Msg, err error) {
	log := p.survey.Log
	switch {
	case p.beyond:
		later, err = log.messagesAfter(ctx, p.start)
		if err == nil {
			err = log.store.Delete(ctx, log.store.Subjects.InStream())
		}
	case p.base.Seq > 0:
		err = log.Purge(ctx, jetstream.WithPurgeSequence(p.base.Seq))
	}
	return later, err
}

func (l *Log) messagesAfter(ctx context.Context, snapshot Snapshot) (later []*nats.Msg, err error) {
	first, err := l.firstAfter(ctx, snapshot.Stamp)
	if err != nil {
		return nil, err
	}
	subjects, bytes := l.store.Subjects, 0
	err = Each(ctx, l, ">", first, l.CachedInfo().State.LastSeq, func(msg *jetstream.RawStreamMsg) error {
		bytes += len(msg.Data)
		if bytes > maxMovedBytes {
			return fmt.Errorf("over %d MiB have been logged since the snapshot, which is too much to move behind it", maxMovedBytes>>20)
		}
		later = append(later, &nats.Msg{Subject: subjects.In(subjects.KindOf(msg.Subject)) + "." + movedWord, Data: msg.Data})
		return nil
	})
	return later, err
}

// restartAfter makes the log again, with these as its first messages after seq.
func (l *Log) restartAfter(ctx context.Context, seq uint64, first []*nats.Msg) error {
	config := l.CachedInfo().Config
	config.FirstSeq = seq + 1
	stream, err := l.store.JS.CreateStream(ctx, config)
	if err != nil {
		return err
	}
	l.Stream = stream
	for _, msg := range first {
		if _, err := l.store.JS.PublishMsg(ctx, msg); err != nil {
			return err
		}
	}
	return nil
}
