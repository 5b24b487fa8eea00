package store

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// AwaitIdle fails if a processor holds a lease for longer than one that was killed could.
func (s *Store) AwaitIdle(ctx context.Context) error {
	leases, err := s.JS.Stream(ctx, LeaseStream(s.Subjects))
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil
	} else if err != nil {
		return explainOpening(LeaseStream(s.Subjects), err)
	}
	for deadline := time.Now().Add(LeaseTerm + time.Second); time.Now().Before(deadline); time.Sleep(100 * time.Millisecond) {
		held, err := Leases(ctx, leases, func(string) bool { return true })
		if err != nil || len(held) == 0 {
			return err
		}
	}
	return errors.New("a processor is running on this log; stop it and any standby first, and name an embedded broker by --data")
}

// Leases lists the keys of the leases that are held, such as "0.of.2". It needs no consumer, so a standby can ask often.
func Leases(ctx context.Context, leases jetstream.Stream, wanted func(key string) bool) ([]string, error) {
	info, err := leases.Info(ctx, jetstream.WithSubjectFilter(">"))
	if err != nil {
		return nil, fmt.Errorf("list the leases: %w", err)
	}
	var keys []string
	for subject := range info.State.Subjects {
		key := strings.TrimPrefix(subject, "$KV."+strings.TrimPrefix(info.Config.Name, "KV_")+".")
		if !wanted(key) {
			continue
		}
		last, err := leases.GetLastMsgForSubject(ctx, subject)
		switch {
		case errors.Is(err, jetstream.ErrMsgNotFound):
		case err != nil:
			return nil, fmt.Errorf("list the leases: %w", err)
		case len(last.Data) > 0: // one that was released is empty
			keys = append(keys, key)
		}
	}
	return keys, nil
}
