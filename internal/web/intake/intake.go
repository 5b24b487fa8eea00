// Package intake takes events and files from HTTP clients into the log. It sends all of a request or, if any of it is refused, none.
package intake

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/internal/bus/dial"
	"github.com/keyrate/keyrate/internal/files/eventfile"
	"github.com/keyrate/keyrate/internal/files/publish"
	"github.com/keyrate/keyrate/internal/history/past"
	"github.com/keyrate/keyrate/internal/web/live"
	"github.com/keyrate/keyrate/messages"
)

// Intake writes to the log that a hub follows. Its errors are a *coded.Error or the context's.
type Intake struct {
	Live *live.Hub
	Past *past.Books // gives the copy of the book that a file is tried on
}

// Receipt says what the log has been given, or in a dry run would be.
type Receipt struct {
	Seq      uint64                `json:"seq,omitempty"` // of the last message; figures of this seq or later reflect them all
	FirstSeq uint64                `json:"first_seq,omitempty"`
	Events   map[messages.Kind]int `json:"events"`
	Notes    []string              `json:"notes"`
}

// batch is the messages of one request.
type batch struct {
	messages []eventfile.Message
	counts   map[messages.Kind]int
	rejected []coded.Row
}

// readBatch takes all that a source has, and notes the events that cannot be read.
func readBatch(source *eventfile.RawReader) (*batch, error) {
	b, index := &batch{counts: map[messages.Kind]int{}}, 0
	for {
		m, err := source.Next()
		if errors.Is(err, io.EOF) {
			return b, nil
		} else if err != nil {
			return nil, err
		}
		for i := range m.Step.Items {
			if item := &m.Step.Items[i]; item.Invalid != nil {
				b.rejected = append(b.rejected, rowOf(item))
				b.rejected[len(b.rejected)-1].Index = new(index)
			} else {
				b.counts[item.Kind]++
			}
			index++
		}
		b.messages = append(b.messages, m)
	}
}

func rowOf(item *messages.Item) coded.Row {
	return coded.Row{Line: item.Line, Field: item.Invalid.Field, Reason: item.Invalid.Reason}
}

// Next makes a batch a publish.Source.
func (b *batch) Next() (eventfile.Message, error) {
	if len(b.messages) == 0 {
		return eventfile.Message{}, io.EOF
	}
	m := b.messages[0]
	b.messages = b.messages[1:]
	return m, nil
}

func (*batch) Close() error { return nil }

const maxRowsListed = 1000

func refuseRows(rows []coded.Row) *coded.Error {
	first := rows[0]
	cause := (&messages.Invalid{Field: first.Field, Reason: first.Reason}).Error()
	refusal := coded.BadRequest.Errorf("nothing was sent; line %d: %s", first.Line, cause).At(first.Field)
	if len(rows) > 1 {
		refusal.Message = fmt.Sprintf("nothing was sent, as %d events or rows are refused; the first is on line %d: %s", len(rows), first.Line, cause)
	}
	refusal.Rejected = rows[:min(len(rows), maxRowsListed)]
	return refusal
}

// Events sends one event, an array of them or JSON Lines. What only the book can refuse is a diagnostic later, under the receipt's seq.
func (in Intake) Events(ctx context.Context, body []byte) (*Receipt, error) {
	if len(body) > messages.MaxMessageBytes {
		return nil, coded.TooLarge.Errorf("the events are over the limit of %d MiB; split them, or send them as a file", messages.MaxMessageBytes>>20)
	}
	source, err := eventfile.Options{EventsOnly: true, StdinName: "body"}.OpenRaw([]string{"-"}, bytes.NewReader(body))
	if err != nil {
		return nil, coded.BadRequest.Errorf("%v", err)
	}
	defer source.Close()
	b, err := readBatch(source)
	switch {
	case err != nil:
		return nil, coded.BadRequest.Errorf("%v", err)
	case len(b.rejected) > 0:
		return nil, refuseRows(b.rejected)
	case len(b.messages) == 0:
		return nil, coded.BadRequest.Errorf(`the body has no events; send JSON such as {"kind":"price","instrument":"ID","price":99.5}`)
	}
	var warnings notes
	receipt := &Receipt{Events: b.counts}
	err = in.send(ctx, b, receipt, &warnings)
	receipt.Notes = warnings.lines()
	return receipt, err
}

// connection returns the connection to the broker, unless it is down or a message of the batch is too large for it.
func (in Intake) connection(b *batch) (*nats.Conn, error) {
	nc, err := in.Live.Connection()
	if err != nil {
		return nil, coded.Busy.Errorf("nothing was sent: %v", err)
	}
	for _, m := range b.messages {
		if int64(len(m.Payload)) > nc.MaxPayload() {
			return nil, coded.TooLarge.Errorf("nothing was sent: the %s of line %d has %d bytes, over the broker's max_payload of %d",
				m.Kind, m.Step.Items[0].Line, len(m.Payload), nc.MaxPayload())
		}
	}
	return nc, nil
}

var errNoRight = coded.Forbidden.Errorf("nothing was sent: this server's NATS user may not publish events; give it that right, or run with --read-only")

// send goes on if the client hangs up, since half a file would be worse than all or none.
func (in Intake) send(ctx context.Context, b *batch, receipt *Receipt, warnings io.Writer) error {
	nc, err := in.connection(b)
	if err := cmp.Or(ctx.Err(), err); err != nil {
		return err
	}
	ctx, stop := context.WithCancelCause(context.WithoutCancel(ctx))
	defer stop(nil)
	go in.watchRights(ctx, nc, nc.LastError(), stop)
	sent, err := publish.Send(ctx, nc, in.Live.Subjects(), b, warnings)
	receipt.FirstSeq, receipt.Seq = sent.FirstSeq, sent.LastSeq
	switch {
	case err != nil && sent.Stored == 0 && errors.Is(context.Cause(ctx), errNoRight):
		return errNoRight
	case err != nil:
		return coded.Busy.Errorf("%d messages were stored, and then sending %s", sent.Stored, dial.Redact(err.Error()))
	}
	return nil
}

// watchRights stops a send that the NATS user has no right to make. The broker never answers such a
// publish, and only sets the connection's last error, so the send would wait until it timed out.
func (in Intake) watchRights(ctx context.Context, nc *nats.Conn, before error, stop context.CancelCauseFunc) {
	inputs := strings.TrimSuffix(in.Live.Subjects().AllIn(), ">")
	for tick := time.Tick(20 * time.Millisecond); ctx.Err() == nil; <-tick {
		//nolint:errorlint // an earlier violation has the same text, so only identity tells them apart
		if err := nc.LastError(); err != before && errors.Is(err, nats.ErrPermissionViolation) && strings.Contains(err.Error(), inputs) {
			stop(errNoRight)
		}
	}
}

const maxNoteBytes = 256 << 10

// notes keeps the start of what is said about a request.
type notes struct {
	text bytes.Buffer
	cut  int // lines
}

func (n *notes) Write(p []byte) (int, error) {
	if n.text.Len() >= maxNoteBytes {
		n.cut += bytes.Count(p, []byte("\n"))
		return len(p), nil
	}
	return n.text.Write(p)
}

func (n *notes) lines() []string {
	lines := []string{}
	for line := range strings.Lines(n.text.String()) {
		lines = append(lines, strings.TrimRight(line, " \n"))
	}
	if n.cut > 0 {
		lines = append(lines, fmt.Sprintf("and %d more lines", n.cut))
	}
	return lines
}
