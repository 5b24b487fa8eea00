package consumer

import (
	"context"
	"fmt"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/internal/store"
	"github.com/keyrate/keyrate/messages"
)

// removeOldOutput takes away what subscribers would mistake for current. As
// this precedes all publishing, the rest of a stream has the epoch of its last message.
func (s *session) removeOldOutput(ctx context.Context) error {
	if !s.config.Instruments && s.lease.isWon() && s.config.Shard.count() == 1 {
		instruments := strings.TrimSuffix(s.subjects.AllRisk(), ">") + string(messages.KindInstrument) + ".>"
		if err := s.riskStream.Purge(ctx, jetstream.WithPurgeSubject(instruments)); err != nil {
			return fmt.Errorf("remove old instrument risk: %w", err)
		}
	}
	if err := s.removeOtherEpochs(ctx, s.riskStream, s.subjects.AllRisk()); err != nil {
		return err
	}
	return s.removeOtherEpochs(ctx, s.diagStream, s.subjects.AllDiagnostics())
}

func (s *session) removeOtherEpochs(ctx context.Context, stream jetstream.Stream, subjects string) error {
	last, err := store.LastHeader(ctx, stream)
	held := stream.CachedInfo().State
	if err != nil || held.Msgs == 0 {
		return err
	}
	epoch, old := s.input.Epoch(), last.Epoch
	// Carrying the closes over may have been cut short, which leaves the old epoch at the front.
	first, err := stream.GetMsg(ctx, held.FirstSeq, jetstream.WithGetMsgSubject(subjects))
	if err == nil && old == epoch && s.input.Owns(store.HeaderOf(first).Epoch) {
		old = store.HeaderOf(first).Epoch
	}
	if old == epoch {
		return nil
	}
	what := "removing the output of another log"
	if s.input.Owns(old) {
		what = "removing the output of an earlier epoch, but for its closes"
	}
	s.log.Warn(what, "subjects", subjects, "old_epoch", old, "epoch", epoch)
	if err := s.carryCloses(ctx, stream, held.LastSeq); err != nil {
		return fmt.Errorf("carry the closes into the new epoch: %w", err)
	}
	// Another shard may have done so already, and published since.
	if err := stream.Purge(ctx, jetstream.WithPurgeSubject(subjects), jetstream.WithPurgeSequence(held.LastSeq+1)); err != nil {
		return fmt.Errorf("remove old output: %w", err)
	}
	return nil
}

// carryCloses publishes again, in this epoch, the closes of the same log in an earlier one.
// They stay true, and a log that has been trimmed could not give them again.
func (s *session) carryCloses(ctx context.Context, stream jetstream.Stream, upTo uint64) error {
	return store.Each(ctx, stream, store.AllCloses(s.subjects), 1, upTo, func(stored *jetstream.RawStreamMsg) error {
		output, _ := messages.DecodeOutput(stored.Data)
		if output == nil || !s.input.Owns(output.Head().Epoch) {
			return nil
		}
		output.Head().Epoch = s.input.Epoch()
		msg := &nats.Msg{Subject: stored.Subject, Header: s.newHeader(), Data: s.config.Encoding.AppendOutput(nil, output)}
		_, err := s.js.PublishMsg(ctx, msg, jetstream.WithExpectLastSequencePerSubject(stored.Sequence))
		if store.IsConflict(err) || isTooLarge(err) {
			return nil
		}
		return err
	})
}
