package query

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

type holder struct {
	Portfolio string  `json:"portfolio"`
	Face      float64 `json:"face"`
}

func parseInstrument(request []byte) (Query, error) {
	var r struct {
		Instrument, ID string
		Horizon
	}
	if err := decode(request, &r); err != nil {
		return nil, err
	}
	id, badID := subject("instrument", r.Instrument, r.ID)
	horizon, badHorizon := r.Parse()
	return func(book *state.Book) Job {
		extract, holders := book.Extract("", id), []holder{}
		for _, held := range book.Holders(id) {
			holders = append(holders, holder{held.Portfolio, held.Face})
		}
		return func(ctx context.Context) ([]byte, error) {
			copied := extract.Book(state.Options{Workers: 1, Cancel: ctx.Done()})
			risk, err := copied.InstrumentDetail(id, horizon)
			if err != nil {
				return nil, err
			}
			terms, _ := copied.Terms(id)       // it has been found
			listed, _ := json.Marshal(holders) // a face is finite
			reply := messages.JSON.AppendOutput(nil, &risk)
			return fmt.Appendf(reply[:len(reply)-1], `,"terms":%s,"holders":%s}`, messages.JSON.AppendEvents(nil, terms), listed), nil
		}
	}, cmp.Or(badID, badHorizon)
}

type tradesReply struct {
	messages.Header
	Total  int           `json:"total"` // of which Trades has the latest
	Trades []bookedTrade `json:"trades"`
}

type bookedTrade struct {
	ID         string          `json:"id"`
	Received   time.Time       `json:"received"`
	TradeDate  messages.Date   `json:"trade_date"`
	Portfolio  string          `json:"portfolio"`
	Instrument string          `json:"instrument"`
	Face       float64         `json:"face"`
	Price      messages.Number `json:"price"`
	Cancelled  bool            `json:"cancelled"`
}

const maxTrades = 10_000

func parseTrades(request []byte) (Query, error) {
	var r struct{ Portfolio string }
	err := decode(request, &r)
	return func(book *state.Book) Job {
		reply := tradesReply{Header: book.Header("trades"), Trades: []bookedTrade{}}
		trades, err := book.Trades(r.Portfolio)
		return func(context.Context) ([]byte, error) {
			if err != nil {
				return nil, err
			}
			slices.SortFunc(trades, func(x, y messages.Trade) int { return cmp.Or(y.Time.Compare(x.Time), cmp.Compare(x.ID, y.ID)) })
			reply.Total = len(trades)
			for _, t := range trades[:min(len(trades), maxTrades)] {
				price := cmp.Or(messages.Number(t.Price), messages.Null())
				reply.Trades = append(reply.Trades, bookedTrade{t.ID, t.Time, t.TradeDate, t.Portfolio, t.Instrument, t.Face, price, t.Face == 0})
			}
			return json.Marshal(reply)
		}
	}, err
}

type searchReply struct {
	messages.Header
	Total       int     `json:"total"` // of which Instruments has the first
	Instruments []found `json:"instruments"`
}

type found struct {
	Instrument string        `json:"instrument"`
	Name       string        `json:"name"`
	Type       string        `json:"type"`
	Maturity   messages.Date `json:"maturity"`
}

const maxFound, maxSoughtWords = 50, 8

func parseSearch(request []byte) (Query, error) {
	var r struct{ Text string }
	if err := decode(request, &r); err != nil {
		return nil, err
	}
	if len(r.Text) > messages.MaxIDBytes || len(strings.Fields(r.Text)) > maxSoughtWords {
		return nil, fmt.Errorf("text: it is over the limit of %d bytes or %d words", messages.MaxIDBytes, maxSoughtWords)
	}
	if strings.TrimSpace(r.Text) == "" {
		return nil, errors.New(`text: give part of an id, a name or a label, as in {"text":"treasury 2045"}`)
	}
	return func(book *state.Book) Job {
		ids, total := book.Search(r.Text, maxFound)
		reply := searchReply{book.Header("search"), total, []found{}}
		for _, id := range ids {
			terms, _ := book.Terms(id) // only one with terms is found
			reply.Instruments = append(reply.Instruments, found{id, terms.Name, terms.Type, terms.Maturity})
		}
		return func(context.Context) ([]byte, error) { return json.Marshal(reply) }
	}, nil
}
