package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/keyrate/keyrate/internal/analysis/query"
	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/messages"
)

// The longest waits for one page. The standing diagnostics take no work, and wait in no queue.
const (
	queryPatience    = time.Minute
	standingPatience = 5 * time.Second
)

// Query sends a JSON request to the processors and returns the whole JSON reply. A refusal is a *coded.Error.
func Query(ctx context.Context, nc *nats.Conn, subjects messages.Subjects, name string, request []byte) ([]byte, error) {
	if len(request) == 0 {
		request = []byte("{}")
	}
	reply, err := ask(ctx, nc, subjects.Query(name), request, queryPatience)
	switch {
	case errors.Is(err, nats.ErrNoResponders):
		return nil, coded.Busy.Errorf("no processor is answering: none is running, or it is still catching up")
	case errors.Is(err, nats.ErrMaxPayload):
		return nil, coded.BadRequest.Errorf("the request has %d bytes, over the broker's limit of %d", len(request), nc.MaxPayload())
	case err != nil && coded.Of(err) == "":
		return nil, fmt.Errorf("ask for the %s: %w", name, err)
	}
	return reply, err
}

// Standing asks the primary for the conditions that stand.
func Standing(ctx context.Context, nc *nats.Conn, subjects messages.Subjects) ([]messages.Diagnostic, error) {
	var reply struct{ Standing []messages.Diagnostic }
	text, err := ask(ctx, nc, subjects.Query("diagnostics"), []byte(`{"offset":0}`), standingPatience)
	if err == nil {
		err = json.Unmarshal(text, &reply)
	}
	if err != nil {
		return nil, fmt.Errorf("ask for the standing diagnostics: %w", err)
	}
	return reply.Standing, nil
}

func ask(ctx context.Context, nc *nats.Conn, subject string, request []byte, patience time.Duration) ([]byte, error) {
	return query.Collect(request, func(request []byte) ([]byte, string, error) {
		ctx, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		reply, err := exchange(ctx, nc, subject, request)
		if err != nil {
			return nil, "", err
		}
		return reply.Data, reply.Header.Get(query.TotalHeader), nil
	})
}

// exchange listens for a reply on a subject of its own, by which the processor can tell when the asker has gone.
func exchange(ctx context.Context, nc *nats.Conn, subject string, request []byte) (*nats.Msg, error) {
	replies, err := nc.SubscribeSync(nc.NewInbox())
	if err != nil {
		return nil, err
	}
	defer func() { _ = replies.Unsubscribe() }()
	err = nc.PublishMsg(&nats.Msg{Subject: subject, Reply: replies.Subject, Header: nats.Header{query.WaitingHeader: {"true"}}, Data: request})
	for err == nil {
		var reply *nats.Msg
		reply, err = replies.NextMsgWithContext(ctx)
		if err == nil && len(reply.Data) > 0 {
			return reply, nil
		}
	}
	return nil, err
}
