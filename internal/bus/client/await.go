package client

import (
	"errors"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/keyrate/keyrate/messages"
)

const (
	// A processor that lives is heard within a second, and one that is behind is given longer.
	hearingPatience  = 1500 * time.Millisecond
	applyingPatience = 10 * time.Second
	askEvery         = 20 * time.Millisecond
)

// AwaitPrimary returns the heartbeat of a primary that is ready and has applied the log up to seq,
// and as far as it knew the log to go when it was first heard. It returns nil if none does so soon, or this user may not listen.
func AwaitPrimary(nc *nats.Conn, subjects messages.Subjects, seq uint64) *messages.Heartbeat {
	report := nc.ErrorHandler()
	nc.SetErrorHandler(func(nc *nats.Conn, sub *nats.Subscription, err error) {
		optional := strings.Contains(err.Error(), subjects.AllHeartbeats()) || strings.Contains(err.Error(), subjects.Query("portfolio"))
		if !errors.Is(err, nats.ErrPermissionViolation) || !optional {
			report(nc, sub, err)
		}
	})
	heartbeats, err := nc.SubscribeSync(subjects.AllHeartbeats())
	if err != nil {
		return nil
	}
	defer func() { _ = heartbeats.Unsubscribe() }()
	if nc.Flush() != nil || IsRefused(nc) {
		return nil
	}
	began, patience := time.Now(), hearingPatience
	for time.Since(began) < patience {
		_ = nc.Publish(subjects.Query("status"), nil) // if it fails, the next heartbeat comes all the same
		msg, err := heartbeats.NextMsg(askEvery)
		if errors.Is(err, nats.ErrTimeout) {
			continue
		} else if err != nil {
			return nil
		}
		output, _ := messages.DecodeOutput(msg.Data)
		h, ok := output.(*messages.Heartbeat)
		if !ok {
			continue
		}
		if patience == hearingPatience {
			seq, patience = max(seq, h.LastSeq), applyingPatience
		}
		if h.Role == messages.RolePrimary && h.Ready && h.Seq >= seq {
			return h
		}
	}
	return nil
}

// IsRefused reports whether the broker has denied a connection some subject.
func IsRefused(nc *nats.Conn) bool { return errors.Is(nc.LastError(), nats.ErrPermissionViolation) }
