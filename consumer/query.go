package consumer

import (
	"encoding/json"
	"runtime/debug"
	"strconv"
	"sync"

	"github.com/nats-io/nats.go"

	"github.com/keyrate/keyrate/internal/analysis/query"
	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

const (
	maxPageBytes = 512 << 10 // fits the smallest usual max_payload, 1 MiB
	// Queries have few workers, so that they leave the processor to the ticks.
	queryWorkers = 2
	queryQueue   = 64
)

// answerQueries serves the queries about this shard's portfolios and instruments until stop is called.
func (s *session) answerQueries() (stop func(), err error) {
	var subscriptions []*nats.Subscription
	var workers sync.WaitGroup
	waiting, done := make(chan func(), queryQueue), make(chan struct{})
	stop = func() {
		for _, subscription := range subscriptions {
			_ = subscription.Unsubscribe()
		}
		close(done)
		s.workers.Go(workers.Wait)
	}
	for range queryWorkers {
		workers.Go(func() {
			for {
				select {
				case work := <-waiting:
					work()
				case <-done:
					return
				}
			}
		})
	}
	pager := query.NewPager(s.config.Shard.Index, s.pageBytes())
	for _, name := range query.Names() {
		subscription, err := s.nc.Subscribe(s.subjects.Query(name), func(msg *nats.Msg) { s.answer(name, msg, pager, waiting) })
		if err != nil {
			stop()
			return nil, err
		}
		subscriptions = append(subscriptions, subscription)
	}
	return stop, nil
}

func (s *session) pageBytes() int { return min(maxPageBytes, int(s.nc.MaxPayload()/2)) }

func (s *session) respond(to *nats.Msg, header nats.Header, page []byte, encoding messages.Encoding) {
	header.Set("Content-Type", encoding.ContentType())
	err := to.RespondMsg(&nats.Msg{Header: header, Data: query.Encode(page, encoding)})
	if err != nil {
		s.log.Debug("a query was not answered", "error", err)
	}
}

// answer replies in the request's encoding. Every shard hears a query, and one answers.
func (s *session) answer(name string, msg *nats.Msg, pager *query.Pager, waiting chan<- func()) {
	request, err := query.Read(msg.Data, s.config.Encoding)
	reply := func(page []byte, err error) {
		if err != nil {
			// A map puts the code first, where it has always been on these subjects.
			refusal := query.Refused(err)
			page, _ = json.Marshal(map[string]string{"code": string(refusal.Code), "error": refusal.Message})
		}
		s.respond(msg, nats.Header{}, page, request.Encoding)
	}
	switch {
	case msg.Reply == "":
	case request.Cursor != "":
		if shard := query.ShardOf(request.Cursor); shard == s.config.Shard.Index || s.isFirstShard() && shard >= s.config.Shard.count() {
			reply(pager.Page(request.Cursor))
		}
	case request.About == "" && !s.isFirstShard() || request.About != "" && !s.config.Shard.Owns(request.About):
	case err != nil:
		reply(nil, err)
	default:
		select {
		case waiting <- func() { reply(s.work(name, request.JSON, pager)) }:
		default:
			reply(nil, coded.Busy.Errorf("too many queries are waiting; ask again in a moment"))
		}
	}
}

func (s *session) work(name string, request []byte, pager *query.Pager) (page []byte, err error) {
	// A query works on a copy, so its fault need not stop the risk.
	defer func() {
		if fault := recover(); fault != nil {
			s.log.Error("a query failed", "query", name, "fault", fault, "stack", string(debug.Stack()))
			err = coded.Infeasible.Errorf("the query failed inside the processor, whose log has the cause")
		}
	}()
	whole, err := query.Run(name, request, func(q query.Query) query.Job { return read(s.fold, q) })
	if err != nil {
		return nil, err
	}
	return pager.First(whole, s.epoch)
}

// answerStanding replies to {"offset": N} with a JSON array of standing diagnostics from there on.
func (s *session) answerStanding(msg *nats.Msg) {
	var request struct {
		Offset uint `json:"offset"`
	}
	if len(msg.Data) > 0 && json.Unmarshal(msg.Data, &request) != nil {
		s.respond(msg, nats.Header{}, []byte(`{"error":"want an empty request, or JSON such as {\"offset\":0}"}`), messages.JSON)
		return
	}
	standing := read(s.fold, (*state.Book).Standing)
	header := nats.Header{query.TotalHeader: {strconv.Itoa(len(standing))}}
	s.respond(msg, header, query.StandingPage(standing, request.Offset, s.epoch, s.pageBytes()), messages.JSON)
}
