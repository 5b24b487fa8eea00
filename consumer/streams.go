package consumer

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/messages"
)

// keptDiagnostics bounds that stream by count. A bound by age could empty it, and
// its last message is where a restart resumes.
const keptDiagnostics = 1_000_000

// CreateStreams creates those of the input, risk and diagnostic streams that do
// not exist. It never changes one that does, and returns ErrStreamConfig if that
// one is unsuitable.
func CreateStreams(ctx context.Context, js jetstream.JetStream, config Config) error {
	subjects, err := config.subjects()
	if err != nil {
		return err
	}
	if _, err := ensureInput(ctx, js, subjects, config.Replicas); err != nil {
		return err
	}
	return CreateOutputStreams(ctx, js, config)
}

// CreateOutputStreams is CreateStreams without the input, for a prefix that history is republished under.
func CreateOutputStreams(ctx context.Context, js jetstream.JetStream, config Config) error {
	subjects, err := config.subjects()
	if err != nil {
		return err
	}
	_, _, err = ensureOutputs(ctx, js, subjects, config.Replicas)
	return err
}

func ensureInput(ctx context.Context, js jetstream.JetStream, subjects messages.Subjects, replicas int) (jetstream.Stream, error) {
	return ensureStream(ctx, js, inputFaults, jetstream.StreamConfig{
		Name:        subjects.InStream(),
		Description: "The ordered log of all input",
		Subjects:    []string{subjects.AllIn()},
		Replicas:    replicas,
		Discard:     jetstream.DiscardNew,
	})
}

func ensureOutputs(
	ctx context.Context, js jetstream.JetStream, subjects messages.Subjects, replicas int,
) (risk, diagnostics jetstream.Stream, err error) {
	risk, err = ensureStream(ctx, js, outputFaults, jetstream.StreamConfig{
		Name:              subjects.RiskStream(),
		Description:       "The latest risk on each subject",
		Subjects:          []string{subjects.AllRisk()},
		Replicas:          replicas,
		MaxMsgsPerSubject: 1,
	})
	if err != nil {
		return nil, nil, err
	}
	diagnostics, err = ensureStream(ctx, js, outputFaults, jetstream.StreamConfig{
		Name:        subjects.DiagStream(),
		Description: "Recent diagnostics, in order",
		Subjects:    []string{subjects.AllDiagnostics()},
		Replicas:    replicas,
		MaxMsgs:     keptDiagnostics,
	})
	return risk, diagnostics, err
}

// fault is a setting that a stream must not have.
type fault struct {
	present bool
	cure    string
}

func inputFaults(c *jetstream.StreamConfig) []fault {
	return []fault{
		{c.Storage != jetstream.FileStorage, "memory storage loses the log at a restart (use file storage)"},
		{c.PersistMode == jetstream.AsyncPersistMode, "persist_mode async acknowledges messages before it writes them (use the default)"},
		{c.MaxAge > 0, "max_age drops old messages (set it to 0)"},
		{c.Discard == jetstream.DiscardOld && (c.MaxMsgs > 0 || c.MaxBytes > 0), "it drops old messages when full (set discard to new)"},
		{c.MaxMsgsPerSubject > 0 && !c.DiscardNewPerSubject, "max_msgs_per_subject drops old messages (set it to -1)"},
		{c.AllowRollup, "allow_rollup_hdrs lets a publisher erase the log (turn it off)"},
		{c.AllowMsgTTL, "allow_msg_ttl lets messages expire (turn it off)"},
	}
}

func outputFaults(c *jetstream.StreamConfig) []fault {
	return []fault{
		{c.DenyPurge, "deny_purge keeps stale output from being removed (delete the stream; it is rebuilt from the log)"},
		{c.DiscardNewPerSubject, "discard_new_per_subject keeps old output and refuses new (turn it off)"},
	}
}

// ensureStream creates a stream if it is missing, and refuses one that has any of the faults.
func ensureStream(
	ctx context.Context, js jetstream.JetStream, faults func(*jetstream.StreamConfig) []fault, want jetstream.StreamConfig,
) (jetstream.Stream, error) {
	stream, err := js.Stream(ctx, want.Name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		want.Storage = jetstream.FileStorage
		stream, err = js.CreateStream(ctx, want)
		var refusal *jetstream.APIError
		if errors.Is(err, jetstream.ErrStreamNameAlreadyInUse) { // someone else got there first
			stream, err = js.Stream(ctx, want.Name)
		} else if errors.As(err, &refusal) && refusal.Code == http.StatusBadRequest && refusal.ErrorCode != errCodeNoPeers {
			return nil, fmt.Errorf("%w: the broker refuses to create %s: %s", ErrStreamConfig, want.Name, refusal.Description)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("open stream %s: %w", want.Name, err)
	}

	have := &stream.CachedInfo().Config
	subject := want.Subjects[0]
	var cures []string
	for _, f := range append(faults(have),
		fault{!slices.Contains(have.Subjects, subject), "its subjects lack " + subject + " (add it, or use another prefix)"},
		fault{have.Retention != jetstream.LimitsPolicy, "its retention drops messages once they are read (use limits)"},
		fault{have.NoAck, "no_ack hides whether a message was stored (turn it off)"},
	) {
		if f.present {
			cures = append(cures, f.cure)
		}
	}
	if cures != nil {
		return nil, fmt.Errorf("%w %s: %s", ErrStreamConfig, want.Name, strings.Join(cures, "; "))
	}
	return stream, nil
}

// errCodeNoPeers is the one refusal that is worth a retry: a cluster's servers are still starting.
const errCodeNoPeers jetstream.ErrorCode = 10005
