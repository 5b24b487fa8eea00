package consumer

import (
	"context"
	"encoding/json"
	"errors"
	"runtime/debug"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/keyrate/keyrate/internal/analysis/query"
	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

const (
	maxPageBytes = 512 << 10 // fits the smallest usual max_payload, 1 MiB
	// Queries have few workers, so that they leave the cores to the ticks. Small and large ones each have this many.
	queryWorkers = 2
	queryQueue   = 64
	// A query is large if it is about this many positions, or its request is this long.
	largePositions    = 1000
	largeRequestBytes = 16 << 10
	// No client of ours waits longer for an answer.
	queryPatience = time.Minute
	// A query that takes this long has its asker checked on, and again at this interval.
	askerCheckEvery = 100 * time.Millisecond
)

// queryServer answers the queries about this shard's portfolios and instruments.
type queryServer struct {
	*session
	pager        *query.Pager
	small, large *query.Lane
}

// answerQueries serves the queries until stop is called.
func (s *session) answerQueries(ctx context.Context) (stop func(), err error) {
	ctx, cancel := context.WithCancel(ctx)
	var subscriptions []*nats.Subscription
	stop = func() {
		for _, subscription := range subscriptions {
			_ = subscription.Unsubscribe()
		}
		cancel()
	}
	server := &queryServer{
		session: s, pager: query.NewPager(s.config.Shard.Index, s.pageBytes()),
		small: query.NewLane(queryWorkers, queryQueue), large: query.NewLane(queryWorkers, queryQueue),
	}
	for _, name := range query.Names() {
		subscription, err := s.nc.Subscribe(s.subjects.Query(name), func(msg *nats.Msg) { server.answer(ctx, name, msg) })
		if err != nil {
			stop()
			return nil, err
		}
		subscriptions = append(subscriptions, subscription)
	}
	return stop, nil
}

// noteSize remembers which portfolios are large, so that a query can be given its lane without waiting for the book.
func (s *session) noteSize(output messages.Output) {
	if p, ok := output.(*messages.PortfolioRisk); ok && p.Positions >= largePositions {
		s.largePortfolios.LoadOrStore(p.Portfolio, true)
	}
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
func (s *queryServer) answer(ctx context.Context, name string, msg *nats.Msg) {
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
			reply(s.pager.Page(request.Cursor))
		}
	case request.About == "" && !s.isFirstShard() || request.About != "" && !s.config.Shard.Owns(request.About):
	case err != nil:
		reply(nil, err)
	default:
		go func() { reply(s.inTurn(ctx, name, msg, request)) }()
	}
}

// inTurn works on a query when its lane has room, for as long as the answer is wanted.
func (s *queryServer) inTurn(ctx context.Context, name string, msg *nats.Msg, request query.Request) (page []byte, err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	if msg.Header.Get(query.WaitingHeader) != "" {
		go s.watchAsker(ctx, msg.Reply, cancel)
	}
	lane := s.small
	if _, large := s.largePortfolios.Load(request.About); large || len(msg.Data) >= largeRequestBytes {
		lane = s.large
	}
	waiting, stopWaiting := context.WithTimeout(ctx, queryPatience)
	defer stopWaiting()
	err = lane.Enter(waiting)
	if err == nil {
		defer lane.Leave()
		page, err = s.work(ctx, name, request.JSON)
	}
	if errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		s.abandoned.Add(1)
		return nil, coded.Busy.Errorf("the query was given up; ask again in a moment")
	}
	return page, err
}

// watchAsker calls gone once the broker says that nobody listens for the answer.
func (s *queryServer) watchAsker(ctx context.Context, replyTo string, gone func()) {
	for sleep(ctx, askerCheckEvery); ctx.Err() == nil; {
		silence, cancel := context.WithTimeout(ctx, askerCheckEvery)
		_, err := s.nc.RequestWithContext(silence, replyTo, nil)
		if errors.Is(err, nats.ErrNoResponders) {
			gone()
		}
		<-silence.Done()
		cancel()
	}
}

func (s *queryServer) work(ctx context.Context, name string, request []byte) (page []byte, err error) {
	// A query works on a copy, so its fault need not stop the risk.
	defer func() {
		if fault := recover(); fault != nil {
			s.log.Error("a query failed", "query", name, "fault", fault, "stack", string(debug.Stack()))
			err = coded.Infeasible.Errorf("the query failed inside the processor, whose log has the cause")
		}
	}()
	whole, err := query.Run(ctx, name, request, func(q query.Query) query.Job { return read(s.fold, q) })
	if err != nil {
		return nil, err
	}
	return s.pager.First(whole, s.epoch)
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
