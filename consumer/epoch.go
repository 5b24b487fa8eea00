package consumer

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"strconv"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/messages"
)

// generationKey is in the input stream's metadata once the log has lost its end.
const generationKey = "keyrate.generation"

// epochOf names a log by when its stream was created, which the broker keeps
// through restarts and updates but which no copy of its configuration shares.
func epochOf(info *jetstream.StreamInfo) string {
	epoch := originOf(info)
	if generation := generationOf(info); generation > 0 {
		epoch += "-" + strconv.Itoa(generation)
	}
	return epoch
}

func generationOf(info *jetstream.StreamInfo) int {
	generation, _ := strconv.Atoi(info.Config.Metadata[generationKey]) // absent is 0
	return generation
}

// adoptLog settles the epoch and removes output that does not belong to it. As
// this precedes all publishing, the rest of a stream has the epoch of its last message.
func (s *session) adoptLog(ctx context.Context) (string, error) {
	info, err := s.input.Info(ctx)
	if err != nil {
		return "", err
	}
	epoch := epochOf(info)
	outputs := []struct {
		stream   jetstream.Stream
		subjects string
		last     messages.Header
	}{{stream: s.riskStream, subjects: s.subjects.AllRisk()}, {stream: s.diagStream, subjects: s.subjects.AllDiagnostics()}}

	for i := range outputs {
		o := &outputs[i]
		o.last, err = lastHeader(ctx, o.stream)
		if err != nil {
			return "", err
		}
		if o.last.Epoch != epoch {
			continue
		}
		lost, err := hasLost(ctx, s.input, o.last.Seq, o.last.Time)
		if err != nil {
			return "", err
		}
		if lost {
			epoch, err = s.nextGeneration(ctx)
			if err != nil {
				return "", err
			}
			s.log.Warn("the log has lost messages that risk was published for, as after a power cut; starting a new epoch",
				"published_seq", o.last.Seq, "epoch", epoch)
		}
	}
	for _, o := range outputs {
		if o.last.Epoch == epoch || o.stream.CachedInfo().State.Msgs == 0 {
			continue
		}
		s.log.Warn("removing the output of another log", "subjects", o.subjects, "old_epoch", o.last.Epoch, "epoch", epoch)
		// Another shard may have done so already, and published since.
		seen := jetstream.WithPurgeSequence(o.stream.CachedInfo().State.LastSeq + 1)
		if err := o.stream.Purge(ctx, jetstream.WithPurgeSubject(o.subjects), seen); err != nil {
			return "", fmt.Errorf("remove old output: %w", err)
		}
	}
	return epoch, nil
}

// nextGeneration gives the log a new epoch, since it will use again sequence
// numbers that subscribers have seen.
func (s *session) nextGeneration(ctx context.Context) (string, error) {
	info := s.input.CachedInfo()
	config := info.Config
	config.Metadata = map[string]string{}
	maps.Copy(config.Metadata, info.Config.Metadata)
	config.Metadata[generationKey] = strconv.Itoa(generationOf(info) + 1)
	updated, err := s.js.UpdateStream(ctx, config)
	if err != nil {
		return "", fmt.Errorf("start a new epoch: %w", err)
	}
	return epochOf(updated.CachedInfo()), nil
}

// hasLost reports whether the message that was once at seq, no later than the
// time given, has gone from the end of the log or been written over.
func hasLost(ctx context.Context, input jetstream.Stream, seq uint64, at time.Time) (bool, error) {
	if seq == 0 {
		return false, nil
	}
	msg, err := input.GetMsg(ctx, seq)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		info, err := input.Info(ctx)
		return err == nil && info.State.LastSeq < seq, err
	}
	return err == nil && msg.Time.After(at), err
}

// lastHeader returns the header of a stream's last output, or zero.
func lastHeader(ctx context.Context, stream jetstream.Stream) (last messages.Header, err error) {
	_, err = searchBack(ctx, stream, func(msg *jetstream.RawStreamMsg) bool {
		output, err := messages.DecodeOutput(msg.Data)
		if err == nil {
			last = *output.Head()
		}
		return last.Epoch != ""
	})
	return last, err
}

// searchDepth is how many deleted or foreign messages may follow our last one.
const searchDepth = 1000

// searchBack offers a stream's messages to found, newest first, until it accepts
// one. It returns the stream's last sequence number.
func searchBack(ctx context.Context, stream jetstream.Stream, found func(*jetstream.RawStreamMsg) bool) (uint64, error) {
	info, err := stream.Info(ctx)
	if err != nil {
		return 0, err
	}
	last := info.State.LastSeq
	for seq := last; seq >= max(info.State.FirstSeq, 1) && last-seq < searchDepth; seq-- {
		msg, err := stream.GetMsg(ctx, seq)
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			continue
		}
		if err != nil {
			return 0, err
		}
		if found(msg) {
			break
		}
	}
	return last, nil
}

// checkHistory makes sure that the log still has what was applied up to seq.
func (s *session) checkHistory(ctx context.Context, seq uint64, at time.Time) error {
	if _, err := s.inspectLog(ctx); err != nil {
		return err
	}
	lost, err := hasLost(ctx, s.input, seq, at)
	if lost {
		return s.replaced(fmt.Sprintf("has lost message %d, which was already applied", seq))
	}
	return err
}

func (s *session) replaced(how string) error {
	return fmt.Errorf("%w: stream %s %s; restore it, or restart to rebuild from what it holds now",
		ErrLogReplaced, s.subjects.InStream(), how)
}

// inspectLog returns the state of the log, or an error if it is another log or
// lacks a message that is yet to be applied.
func (s *session) inspectLog(ctx context.Context) (*jetstream.StreamInfo, error) {
	info, err := s.input.Info(ctx, jetstream.WithDeletedDetails(true))
	if err != nil {
		return nil, fmt.Errorf("inspect the log: %w", err)
	}
	if epochOf(info) != s.epoch {
		return nil, s.replaced("was deleted and created again")
	}
	next := s.fold.applied.Load() + 1
	if first := info.State.FirstSeq; first > next {
		return nil, gapIn(s.subjects, fmt.Sprintf("starts at message %d, but %d is needed", first, next))
	}
	for _, deleted := range info.State.Deleted {
		if deleted >= next {
			return nil, gapIn(s.subjects, fmt.Sprintf("lacks message %d", deleted))
		}
	}
	s.fold.noteLog(info.State.LastSeq)
	s.inspected, s.brokerTime = time.Now(), info.TimeStamp
	return info, nil
}

func gapIn(subjects messages.Subjects, how string) error {
	return fmt.Errorf("%w: stream %s %s; restore it from a backup, or delete it and send the book again",
		ErrLogGap, subjects.InStream(), how)
}

// missingLogGrace is how long a log that we have read may be absent. A cluster
// that is starting can deny having a stream that it has yet to recover.
const missingLogGrace = 2 * time.Second

// openLog creates the input stream only the first time. Later, an empty one would
// hide that the log is gone.
func (s *session) openLog(ctx context.Context) (jetstream.Stream, error) {
	if s.epoch == "" {
		return ensureInput(ctx, s.js, s.subjects, s.config.Replicas)
	}
	stream, err := s.js.Stream(ctx, s.subjects.InStream())
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		sleep(ctx, missingLogGrace)
		stream, err = s.js.Stream(ctx, s.subjects.InStream())
	}
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil, s.replaced("was deleted")
	}
	return stream, err
}
