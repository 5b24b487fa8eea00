package store

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/messages"
)

const (
	// keptDiagnostics bounds that stream by count. A bound by age could empty it, and
	// its last message is where a restart resumes.
	keptDiagnostics = 1_000_000
	// LeaseTerm is how long a lease lasts unless it is renewed.
	LeaseTerm = 3 * time.Second
)

// SnapshotStream names the stream behind the bucket of snapshots.
func SnapshotStream(subjects messages.Subjects) string { return "OBJ_" + subjects.SnapshotBucket() }

// LeaseStream names the stream behind the bucket of leases.
func LeaseStream(subjects messages.Subjects) string { return "KV_" + subjects.LeaseBucket() }

// StreamNames lists all the streams under a prefix, the log first.
func StreamNames(subjects messages.Subjects) []string {
	return []string{subjects.InStream(), SnapshotStream(subjects), subjects.RiskStream(), subjects.DiagStream(), LeaseStream(subjects)}
}

// fault is a setting that a stream must not have.
type fault struct {
	present bool
	cure    string
}

// blueprint is how one of the streams is made and checked.
type blueprint struct {
	name   string
	create func(Quota) error
	faults func(*jetstream.StreamConfig) []fault
}

// EnsureLog creates the log if it is missing. One that is to be trimmed must allow that.
func (s *Store) EnsureLog(ctx context.Context, trimmed bool) error {
	_, err := s.ensure(ctx, blueprint{
		name: s.Subjects.InStream(),
		create: func(quota Quota) error {
			config := jetstream.StreamConfig{
				Name: s.Subjects.InStream(), Description: "The ordered log of all input", Subjects: []string{s.Subjects.AllIn()},
				Discard: jetstream.DiscardNew, MaxBytes: quota.Share(LogShare),
			}
			return s.createLog(ctx, config, quota)
		},
		faults: func(c *jetstream.StreamConfig) []fault {
			return append(routingFaults(c, s.Subjects.AllIn()),
				fault{c.Storage != jetstream.FileStorage, "memory storage loses the log at a restart (use file storage)"},
				fault{c.PersistMode == jetstream.AsyncPersistMode, "persist_mode async acknowledges messages before it writes them (use the default)"},
				fault{c.MaxAge > 0, "max_age drops old messages (set it to 0)"},
				fault{c.Discard == jetstream.DiscardOld && (c.MaxMsgs > 0 || c.MaxBytes > 0), "it drops old messages when full (set discard to new)"},
				fault{c.MaxMsgsPerSubject > 0 && !c.DiscardNewPerSubject, "max_msgs_per_subject drops old messages (set it to -1)"},
				fault{c.AllowRollup, "allow_rollup_hdrs lets a publisher erase the log (turn it off)"},
				fault{c.AllowMsgTTL, "allow_msg_ttl lets messages expire (turn it off)"},
				fault{c.DenyPurge && trimmed, "deny_purge keeps it from being trimmed (leave out --retain)"},
			)
		},
	})
	return err
}

// EnsureOutputs creates the risk and diagnostic streams if they are missing.
func (s *Store) EnsureOutputs(ctx context.Context) (risk, diagnostics jetstream.Stream, err error) {
	risk, err = s.ensure(ctx, blueprint{
		name: s.Subjects.RiskStream(),
		create: func(quota Quota) error {
			config := jetstream.StreamConfig{
				Name: s.Subjects.RiskStream(), Description: "The latest risk on each subject", Subjects: []string{s.Subjects.AllRisk()},
				MaxMsgsPerSubject: 1, MaxBytes: quota.Share(RiskShare), Metadata: map[string]string{refillKey: noShards},
			}
			if config.MaxBytes > 0 {
				config.Discard = jetstream.DiscardNew // or a quiet portfolio would make way for a busy one
			}
			return s.create(ctx, config)
		},
		faults: func(c *jetstream.StreamConfig) []fault {
			return append(outputFaults(c, s.Subjects.AllRisk()),
				fault{c.MaxAge > 0, "max_age drops the closes, and the risk of a quiet portfolio (set it to 0)"})
		},
	})
	if err != nil {
		return nil, nil, err
	}
	diagnostics, err = s.ensure(ctx, blueprint{
		name: s.Subjects.DiagStream(),
		create: func(quota Quota) error {
			return s.create(ctx, jetstream.StreamConfig{
				Name: s.Subjects.DiagStream(), Description: "Recent diagnostics, in order", Subjects: []string{s.Subjects.AllDiagnostics()},
				MaxMsgs: keptDiagnostics, MaxBytes: quota.Share(diagnosticShare),
			})
		},
		faults: func(c *jetstream.StreamConfig) []fault { return outputFaults(c, s.Subjects.AllDiagnostics()) },
	})
	return risk, diagnostics, err
}

// EnsureLeases creates the bucket of leases if it is missing, and returns its stream.
func (s *Store) EnsureLeases(ctx context.Context) (jetstream.Stream, error) {
	const roomForEveryShard = 128 << 10
	return s.ensure(ctx, blueprint{
		name: LeaseStream(s.Subjects),
		create: func(quota Quota) error {
			_, err := s.JS.CreateKeyValue(ctx, jetstream.KeyValueConfig{
				Bucket: s.Subjects.LeaseBucket(), Description: "Which processor publishes for each shard",
				TTL: LeaseTerm, Replicas: s.Replicas, MaxBytes: min(quota.Share(diagnosticShare), roomForEveryShard),
			})
			return err
		},
		faults: func(c *jetstream.StreamConfig) []fault {
			return []fault{{c.MaxAge < LeaseTerm, "its max_age is not a lease's term (set it to " + LeaseTerm.String() + ")"}}
		},
	})
}

// EnsureSnapshots creates the bucket of snapshots if it is missing. Behind a log that is trimmed, it must keep them.
func (s *Store) EnsureSnapshots(ctx context.Context, trimmed bool) error {
	_, err := s.ensure(ctx, blueprint{
		name: SnapshotStream(s.Subjects),
		create: func(quota Quota) error {
			_, err := s.JS.CreateObjectStore(ctx, jetstream.ObjectStoreConfig{
				Bucket: s.Subjects.SnapshotBucket(), Description: "Snapshots of the book",
				Replicas: s.Replicas, MaxBytes: quota.Share(SnapshotShare),
			})
			return err
		},
		faults: func(c *jetstream.StreamConfig) []fault {
			return []fault{
				{trimmed && c.MaxAge > 0, "max_age drops the snapshots that --retain trims the log behind (set it to 0)"},
				{trimmed && c.Storage != jetstream.FileStorage, "memory storage loses the snapshots that --retain trims the log behind (use file storage)"},
			}
		},
	})
	return err
}

func routingFaults(c *jetstream.StreamConfig, subject string) []fault {
	return []fault{
		{!slices.Contains(openSubjects(c), subject), "its subjects lack " + subject + " (add it, or use another prefix)"},
		{c.Retention != jetstream.LimitsPolicy, "its retention drops messages once they are read (use limits)"},
		{c.NoAck, "no_ack hides whether a message was stored (turn it off)"},
	}
}

func outputFaults(c *jetstream.StreamConfig, subject string) []fault {
	return append(routingFaults(c, subject),
		fault{c.DenyPurge, "deny_purge keeps stale output from being removed (delete the stream; it is rebuilt from the log)"},
		fault{c.DiscardNewPerSubject, "discard_new_per_subject keeps old output and refuses new (turn it off)"},
	)
}

func (s *Store) create(ctx context.Context, config jetstream.StreamConfig) error {
	config.Storage, config.Replicas = jetstream.FileStorage, s.Replicas
	_, err := s.JS.CreateStream(ctx, config)
	return err
}

// ensure creates a stream if it is missing, and refuses one that has any of the faults.
func (s *Store) ensure(ctx context.Context, b blueprint) (jetstream.Stream, error) {
	stream, err := s.JS.Stream(ctx, b.name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		stream, err = s.build(ctx, b)
	}
	switch {
	case errors.Is(err, ErrStreamConfig):
		return nil, err
	case err != nil:
		return nil, explainOpening(b.name, err)
	case stream.CachedInfo().TimeStamp.IsZero():
		return nil, tooOld("the server that has " + b.name)
	}
	var cures []string
	for _, f := range b.faults(&stream.CachedInfo().Config) {
		if f.present {
			cures = append(cures, f.cure)
		}
	}
	if cures != nil {
		return nil, fmt.Errorf("%w %s: %s", ErrStreamConfig, b.name, strings.Join(cures, "; "))
	}
	return stream, nil
}

func (s *Store) build(ctx context.Context, b blueprint) (jetstream.Stream, error) {
	quota, err := s.Quota(ctx)
	if err != nil {
		return nil, err
	}
	err = b.create(quota)
	refusal, refused := errors.AsType[*jetstream.APIError](err)
	switch {
	case err == nil || errors.Is(err, jetstream.ErrStreamNameAlreadyInUse): // someone else may have got there first
		return s.JS.Stream(ctx, b.name)
	case refused && refusal.Code == http.StatusBadRequest && refusal.ErrorCode != codeNoPeers: // a cluster that is starting has no peers yet
		return nil, fmt.Errorf("%w: the broker refuses to create %s: %s", ErrStreamConfig, b.name, refusal.Description)
	}
	return nil, err
}

func explainOpening(name string, err error) error {
	if errors.Is(err, nats.ErrNoResponders) || errors.Is(err, jetstream.ErrJetStreamNotEnabled) {
		return fmt.Errorf("open stream %s: no JetStream answers (%w); behind a leaf node, --js-domain names the one to use", name, err)
	}
	return fmt.Errorf("open stream %s: %w", name, err)
}

// Update changes a stream's settings as they are now. The metadata that change is given is never nil.
func (s *Store) Update(ctx context.Context, name string, change func(*jetstream.StreamConfig)) (jetstream.Stream, error) {
	stream, err := s.JS.Stream(ctx, name)
	if err != nil {
		return nil, err
	}
	config := stream.CachedInfo().Config
	config.Metadata = map[string]string{}
	maps.Copy(config.Metadata, stream.CachedInfo().Config.Metadata)
	change(&config)
	return s.JS.UpdateStream(ctx, config)
}

// Delete removes a stream, if it is there.
func (s *Store) Delete(ctx context.Context, name string) error {
	_, err := s.JS.Stream(ctx, name)
	if err == nil {
		err = s.JS.DeleteStream(ctx, name)
	}
	if err != nil && !errors.Is(err, jetstream.ErrStreamNotFound) {
		return fmt.Errorf("delete stream %s, which this user must be allowed to: %w", name, err)
	}
	return nil
}
