// Package ask puts a query to a running processor.
package ask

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

// patience is the longest wait for one page.
const patience = time.Minute

// Query sends a JSON request and returns the JSON reply, with its pages joined.
func Query(ctx context.Context, nc *nats.Conn, subjects messages.Subjects, name string, request []byte) ([]byte, error) {
	if len(request) == 0 {
		request = []byte("{}")
	}
	for pages := [][]byte(nil); ; {
		waiting, cancel := context.WithTimeout(ctx, patience)
		reply, err := nc.RequestWithContext(waiting, subjects.Query(name), request)
		cancel()
		switch {
		case errors.Is(err, nats.ErrNoResponders):
			return nil, coded.Busy.Errorf("no processor is answering: none is running, or it is still catching up")
		case errors.Is(err, nats.ErrMaxPayload):
			return nil, coded.BadRequest.Errorf("the request has %d bytes, over the broker's limit of %d", len(request), nc.MaxPayload())
		case err != nil:
			return nil, fmt.Errorf("ask for the %s: %w", name, err)
		}
		var page struct {
			coded.Error
			Next string `json:"next"`
		}
		if err := json.Unmarshal(reply.Data, &page); err != nil {
			return nil, fmt.Errorf("read the reply about the %s: %w", name, err)
		}
		if page.Message != "" {
			return nil, &page.Error
		}
		if pages = append(pages, reply.Data); page.Next == "" {
			return query.Join(pages), nil
		}
		request = fmt.Appendf(nil, `{"cursor":%q}`, page.Next)
	}
}
