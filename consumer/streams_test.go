package consumer

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

func TestStreamsAreCreatedOnceAndKeepAnOperatorsSizes(t *testing.T) {
	r := newRig(t)
	in, risk, diag := r.stream(inStream).CachedInfo().Config, r.stream(riskStream).CachedInfo().Config, r.stream(diagStream).CachedInfo().Config
	if in.Storage != jetstream.FileStorage || risk.Storage != jetstream.FileStorage || diag.Storage != jetstream.FileStorage ||
		risk.MaxMsgsPerSubject != 1 || diag.MaxMsgs <= 0 {
		t.Errorf("got\n%+v\n%+v\n%+v", in, risk, diag)
	}
	r.reconfigure(inStream, func(c *jetstream.StreamConfig) { c.MaxMsgs = 5 })
	check(CreateStreams(r.ctx, r.js, Config{}))
	if _, err := r.js.Publish(r.ctx, "keyrate.in.price", []byte(quote(81))); err == nil {
		t.Error("a full log took a message")
	}
	p := r.launch(Config{})
	r.wantDesk(5, 80)
	if p.Ready() || !strings.Contains(p.Trouble(), "max_msgs") {
		t.Errorf("with a full log, ready is %t and the trouble is %q", p.Ready(), p.Trouble())
	}
	r.reconfigure(inStream, func(c *jetstream.StreamConfig) { c.MaxMsgs = 50 })
	r.eventually("the processor is ready", p.Ready)
}

func TestAnInputStreamThatLosesMessagesIsRefused(t *testing.T) {
	r := newBareRig(t)
	for want, spoil := range map[string]func(*jetstream.StreamConfig){
		"memory":               func(c *jetstream.StreamConfig) { c.Storage = jetstream.MemoryStorage },
		"max_age":              func(c *jetstream.StreamConfig) { c.MaxAge = time.Hour },
		"discard":              func(c *jetstream.StreamConfig) { c.MaxBytes = 1 << 20 },
		"max_msgs_per_subject": func(c *jetstream.StreamConfig) { c.Discard, c.MaxMsgsPerSubject = jetstream.DiscardNew, 9 },
		"retention":            func(c *jetstream.StreamConfig) { c.Retention = jetstream.WorkQueuePolicy },
		"allow_rollup_hdrs":    func(c *jetstream.StreamConfig) { c.AllowRollup = true },
		"allow_msg_ttl":        func(c *jetstream.StreamConfig) { c.AllowMsgTTL = true },
		"persist_mode":         func(c *jetstream.StreamConfig) { c.PersistMode = jetstream.AsyncPersistMode },
		"no_ack":               func(c *jetstream.StreamConfig) { c.NoAck = true },
		"subjects lack":        func(c *jetstream.StreamConfig) { c.Subjects = []string{"keyrate.in.price"} },
		"overlap":              func(c *jetstream.StreamConfig) { c.Name = "OTHER" },
	} {
		config := jetstream.StreamConfig{Name: inStream, Subjects: []string{"keyrate.in.>"}}
		spoil(&config)
		must(r.js.CreateStream(r.ctx, config))
		if err := CreateStreams(r.ctx, r.js, Config{}); !errors.Is(err, ErrStreamConfig) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a refusal about %s", err, want)
		}
		r.launch(Config{}).wantEnd(ErrStreamConfig)
		check(r.js.DeleteStream(r.ctx, config.Name))
	}
}

func TestNewChecksItsConfig(t *testing.T) {
	r := newBareRig(t)
	for _, config := range []Config{{Prefix: "a b"}, {Conflate: -1}, {DrainTimeout: -1}} {
		if _, err := New(r.nc, config); err == nil {
			t.Errorf("%+v was accepted", config)
		}
	}
}
