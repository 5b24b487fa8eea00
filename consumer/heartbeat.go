package consumer

import (
	"context"
	"encoding/json"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/keyrate/keyrate/messages"
)

const heartbeatEvery = time.Second

// heartbeat describes the processor as it is now.
func (p *Processor) heartbeat() *messages.Heartbeat {
	head, lastSeq, lag := p.fold.progress()
	snapshot := p.lastSnapshot.Load()
	h := &messages.Heartbeat{
		Header: head, Processor: p.id, Shard: p.config.Shard.Index, Shards: p.config.Shard.count(),
		Role: messages.RoleStandby, Ready: p.Ready(), LastSeq: lastSeq, LagSeconds: lag.Seconds(),
		SnapshotSeq: snapshot.seq, SnapshotTime: snapshot.taken.UTC(),
	}
	if s := p.opened.Load(); s != nil {
		if h.Epoch = s.openedEpoch; s.lease.isHeld() {
			h.Role = messages.RolePrimary
		}
	}
	return h
}

// beat sends heartbeats until ctx ends: each second, when readiness changes, and when asked.
func (p *Processor) beat(ctx context.Context) {
	var sent time.Time
	var asked atomic.Bool
	if requests, err := p.nc.Subscribe(p.subjects.Query("status"), func(*nats.Msg) { asked.Store(true) }); err == nil {
		defer func() { _ = requests.Unsubscribe() }()
	}
	for ready := false; ctx.Err() == nil; sleep(ctx, 50*time.Millisecond) {
		if time.Since(sent) < heartbeatEvery-25*time.Millisecond && ready == p.Ready() && !asked.Swap(false) || !p.nc.IsConnected() {
			continue
		}
		h := p.heartbeat()
		sent, ready = time.Now(), h.Ready
		msg := &nats.Msg{Subject: p.subjects.Of(h), Header: p.newHeader(), Data: p.config.Encoding.AppendOutput(nil, h)}
		if err := p.nc.PublishMsg(msg); err != nil {
			p.log.Debug("a heartbeat was not sent", "error", err)
		}
	}
}

// A page of standing diagnostics fits the smallest usual max_payload, 1 MiB.
const (
	pageBytes   = 512 << 10
	totalHeader = "Keyrate-Total"
)

// answerStanding replies to {"offset": N} with a JSON array of standing diagnostics from there on.
func (s *session) answerStanding(msg *nats.Msg) {
	var request struct {
		Offset uint `json:"offset"`
	}
	reply := &nats.Msg{Header: nats.Header{"Content-Type": {messages.JSON.ContentType()}}, Data: []byte("[")}
	if len(msg.Data) > 0 && json.Unmarshal(msg.Data, &request) != nil {
		reply.Data = []byte(`{"error":"want an empty request, or JSON such as {\"offset\":0}"}`)
	} else {
		standing := s.fold.standing()
		reply.Header.Set(totalHeader, strconv.Itoa(len(standing)))
		for i := request.Offset; i < uint(len(standing)) && len(reply.Data) < pageBytes; i++ {
			if i > request.Offset {
				reply.Data = append(reply.Data, ',')
			}
			standing[i].Epoch = s.openedEpoch
			reply.Data = messages.JSON.AppendOutput(reply.Data, &standing[i])
		}
		reply.Data = append(reply.Data, ']')
	}
	if err := msg.RespondMsg(reply); err != nil {
		s.log.Debug("a query was not answered", "error", err)
	}
}
