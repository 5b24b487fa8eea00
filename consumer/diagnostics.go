package consumer

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/cenkalti/backoff/v4"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/internal/store"
)

// positionHeader carries a diagnostic's epoch, seq and ordinal. A message id would
// not do: the broker forgets those after two minutes.
const (
	positionHeader = "Keyrate-Position"
	positionFormat = "%s %d %d"
)

var errBacklogDropped = errors.New("diagnostics were left out while the broker refused them; rebuilding from the log to publish them")

// diagnosticPublisher writes each diagnostic exactly once and in order. Every
// message names the sequence number that it must follow, so after one fails none
// is stored, and the stream's last message always says where to go on.
type diagnosticPublisher struct {
	sender
	lastSeq uint64 // of the diagnostic stream
}

// resume learns from the stream which diagnostics it already has, and drops those from the backlog.
func (d *diagnosticPublisher) resume(ctx context.Context) error {
	lastSeq, err := store.SearchBack(ctx, d.diagStream, func(msg *jetstream.RawStreamMsg) bool {
		var epoch string
		var id diagnosticID
		_, err := fmt.Sscanf(msg.Header.Get(positionHeader), positionFormat, &epoch, &id.seq, &id.ordinal)
		if err != nil || epoch != d.epoch {
			return false
		}
		d.backlog.markPublished(id)
		return true
	})
	if err != nil {
		return fmt.Errorf("find the last diagnostic: %w", err)
	}
	d.lastSeq = lastSeq
	return nil
}

// run waits for the lease and then publishes, until a drain has emptied the backlog or the session ends.
func (d *diagnosticPublisher) run(ctx context.Context) {
	// A standby keeps its backlog short by dropping what the primary has published.
	for !d.lease.isWon() {
		select {
		case <-d.lease.won:
		case <-time.After(leaseEvery):
		case <-d.draining:
			return
		case <-ctx.Done():
			return
		}
		if err := d.resume(ctx); err != nil {
			d.fail(err)
			return
		}
	}
	pauses := backoff.WithContext(newBackoff(), ctx)
	throttle := newLogThrottle()
	err := backoff.RetryNotify(func() error { return d.publishBacklog(ctx, pauses) }, pauses, func(err error, _ time.Duration) {
		throttle.Do(func() { d.log.Error("the broker refused a diagnostic; retrying", "error", err) })
		d.backlog.setFailing(true)
	})
	if err != nil {
		d.fail(err)
	}
}

// publishBacklog publishes diagnostics as they come, until the broker refuses one or a drain has emptied the backlog.
func (d *diagnosticPublisher) publishBacklog(ctx context.Context, pauses backoff.BackOff) error {
	// The last primary, or the attempt that failed, may have stored more than we know of.
	if err := d.resume(ctx); err != nil {
		return backoff.Permanent(err)
	}
	// The first of a burst goes alone. If someone else has written to the stream,
	// it fails, and the second would fit in its place.
	limit := 1
	lastPass := false
	for ctx.Err() == nil {
		waiting, dropped := d.backlog.front(limit)
		switch {
		case len(waiting) > 0:
			if err := d.publish(ctx, waiting); err != nil {
				return err
			}
			d.backlog.setFailing(false)
			pauses.Reset()
			limit = windowMessages
		case dropped:
			return backoff.Permanent(errBacklogDropped)
		case lastPass:
			return nil
		default:
			limit = 1
			select {
			case <-d.backlog.added:
			case <-d.draining:
				lastPass = true
			case <-ctx.Done():
			}
		}
	}
	return ctx.Err()
}

// publish sends diagnostics as far as the first that fails.
func (d *diagnosticPublisher) publish(ctx context.Context, waiting []queuedDiagnostic) error {
	batch := make([]envelope, len(waiting))
	for i, q := range waiting {
		header := d.newHeader()
		header.Set(positionHeader, fmt.Sprintf(positionFormat, d.epoch, q.seq, q.ordinal))
		header.Set(jetstream.ExpectedLastSeqHeader, strconv.FormatUint(d.lastSeq+uint64(i), 10))
		batch[i] = envelope{subject: d.subjects.Of(q.diagnostic), output: q.diagnostic, header: header}
	}
	d.send(ctx, batch)
	for i, e := range batch {
		q := waiting[i]
		if isTooLarge(e.err) {
			d.log.Error("left out a diagnostic that is too large for the broker",
				"subject", e.subject, "seq", q.seq, "message", q.diagnostic.Message)
			d.backlog.markPublished(q.diagnosticID)
			return nil
		}
		if e.err != nil {
			return e.err
		}
		d.lastSeq++
		d.backlog.markPublished(q.diagnosticID)
	}
	return nil
}
