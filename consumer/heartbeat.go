package consumer

import (
	"context"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/keyrate/keyrate/messages"
)

const (
	heartbeatEvery = time.Second
	heartbeatPoll  = 50 * time.Millisecond
	// However many ask for one, heartbeats are this far apart.
	heartbeatGap = 10 * time.Millisecond
)

// heartbeat describes the processor as it is now.
func (p *Processor) heartbeat() *messages.Heartbeat {
	book := p.fold.look()
	lastSeq, lag := p.fold.behind(book.head)
	snapshot := p.lastSnapshot.Load()
	h := &messages.Heartbeat{
		Header: book.head, Processor: p.id, Shard: p.config.Shard.Index, Shards: p.config.Shard.count(),
		Role: messages.RoleStandby, Ready: p.Ready(), LastSeq: lastSeq, LagSeconds: lag.Seconds(),
		SnapshotSeq: snapshot.Seq, SnapshotTime: snapshot.Taken.UTC(), Pinned: book.pinned,
		Trouble: p.Trouble(), MissingMessages: p.missing.Load(),
	}
	if s := p.opened.Load(); s != nil {
		h.Epoch = s.epoch
		if s.lease.isHeld() {
			h.Role = messages.RolePrimary
		}
	}
	return h
}

// sendHeartbeats sends one each second, when readiness changes, and when asked, until ctx ends.
func (p *Processor) sendHeartbeats(ctx context.Context) {
	var sent time.Time
	asked := newSignal()
	if requests, err := p.nc.Subscribe(p.subjects.Query("status"), func(*nats.Msg) { asked.raise() }); err == nil {
		defer func() { _ = requests.Unsubscribe() }()
	}
	poll := time.Tick(heartbeatPoll)
	for wasReady := false; ; sleep(ctx, heartbeatGap) {
		var due bool
		select {
		case <-ctx.Done():
			return
		case <-asked:
			due = true
		case <-poll:
			p.fold.wanted.Store(true) // so that what is known of the book is recent, should the next step be long
			due = time.Since(sent) >= heartbeatEvery-heartbeatPoll/2 || wasReady != p.Ready()
		}
		if !due || !p.nc.IsConnected() {
			continue
		}
		h := p.heartbeat()
		sent = time.Now()
		wasReady = h.Ready
		msg := &nats.Msg{Subject: p.subjects.Of(h), Header: p.newHeader(), Data: p.config.Encoding.AppendOutput(nil, h)}
		if err := p.nc.PublishMsg(msg); err != nil {
			p.log.Debug("a heartbeat was not sent", "error", err)
		}
	}
}
