package publish

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/keyrate/keyrate/internal/analysis/query"
	"github.com/keyrate/keyrate/internal/bus/client"
	"github.com/keyrate/keyrate/internal/files/sheet"
	"github.com/keyrate/keyrate/messages"
)

const (
	// idsAtOnce keeps a request under a broker's usual limit, however long the ids are.
	idsAtOnce     = 2000
	queryPatience = 5 * time.Second
)

func ask(nc *nats.Conn, subjects messages.Subjects, name string, request []byte) ([]byte, error) {
	ctx, cancel := context.WithTimeout(context.Background(), queryPatience)
	defer cancel()
	return client.Query(ctx, nc, subjects, name, request)
}

// Known asks the processor what it has of some ids. One that does not answer is taken to have none of them.
func Known(nc *nats.Conn, subjects messages.Subjects, ids []string) sheet.Book {
	book := sheet.Book{Types: map[string]string{}}
	if len(ids) > 0 && client.AwaitPrimary(nc, subjects, 0) == nil && client.IsRefused(nc) {
		return book
	}
	for first := 0; first == 0 || first < len(ids); first += idsAtOnce {
		request, _ := json.Marshal(query.Known{Instruments: ids[first:min(first+idsAtOnce, len(ids))]}) // text alone cannot fail
		text, err := ask(nc, subjects, "known", request)
		var reply query.KnownReply
		if err != nil || json.Unmarshal(text, &reply) != nil {
			break
		}
		for _, id := range reply.Instruments {
			book.Types[id] = cmp.Or(reply.Derivatives[id], "bond")
		}
		book.CurveBonds = reply.CurveBonds
	}
	return book
}

// DescribeDate says what has become of the valuation date, once the processor has applied clock events that were sent.
// It returns "" if there were none.
func DescribeDate(nc *nats.Conn, subjects messages.Subjects, sent Result) string {
	if sent.clock == nil {
		return ""
	}
	h, last := client.AwaitPrimary(nc, subjects, sent.LastSeq), sent.clock
	switch {
	case h == nil && last.History:
		return fmt.Sprintf("no processor has said what the valuation date is; it goes forward to %s only if the book is pinned or empty", last.Date)
	case h == nil:
		return ""
	}
	now := fmt.Sprintf("is %s, and follows the stream", h.Date)
	if h.Pinned {
		now = fmt.Sprintf(`is pinned to %s, until {"kind":"clock"} is published`, h.Date)
	}
	if last.History && last.Date != h.Date {
		return fmt.Sprintf("the valuation date was not moved to %s, as --pin-date would do: it %s. "+
			"Holdings are as of their date, and later trades, prices, curves and terms stand", last.Date, now)
	}
	return "the valuation date " + now
}

// HoldingsAfter returns a function that asks the processor for a portfolio, once it has applied what was sent.
// The function returns nil if the processor does not answer.
func HoldingsAfter(nc *nats.Conn, subjects messages.Subjects, sent Result) func(portfolio string) *messages.PortfolioRisk {
	isApplied := sync.OnceValue(func() bool { return client.AwaitPrimary(nc, subjects, sent.LastSeq) != nil })
	return func(portfolio string) *messages.PortfolioRisk {
		if !isApplied() || client.IsRefused(nc) {
			return nil
		}
		id, _ := json.Marshal(portfolio) // text alone cannot fail
		text, err := ask(nc, subjects, "portfolio", fmt.Appendf(nil, `{"portfolio":%s,"brief":true}`, id))
		var risk messages.PortfolioRisk
		if err != nil || json.Unmarshal(text, &risk) != nil || risk.PortfolioDetail == nil {
			return nil
		}
		return &risk
	}
}
