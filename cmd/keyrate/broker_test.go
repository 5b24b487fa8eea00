package main

import (
	"encoding/json"
	"io"
	"net"
	"strings"
	"sync"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/vmihailenco/msgpack/v5"
)

// outside is a nats-server that can be stopped and started behind one address.
// The test holds that address throughout, so no other process can take it.
type outside struct {
	t       *testing.T
	options server.Options
	front   net.Listener
	mu      sync.Mutex
	server  *server.Server
}

func newOutside(t *testing.T) *outside {
	front, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	o := &outside{t: t, front: front, options: server.Options{DontListen: true, JetStream: true, StoreDir: t.TempDir(), NoSigs: true}}
	t.Cleanup(func() { front.Close(); o.stop() })
	go func() {
		for {
			client, err := front.Accept()
			if err != nil {
				return
			}
			go o.forward(client)
		}
	}()
	return o
}

func (o *outside) forward(client net.Conn) {
	defer client.Close()
	o.mu.Lock()
	running := o.server
	o.mu.Unlock()
	if running == nil {
		return
	}
	inner, err := running.InProcessConn()
	if err != nil {
		return
	}
	go func() {
		_, _ = io.Copy(inner, client)
		inner.Close()
	}()
	_, _ = io.Copy(client, inner)
}

func (o *outside) url() string { return "nats://" + o.front.Addr().String() }

func (o *outside) start() *outside {
	running, err := server.NewServer(o.options.Clone())
	must(o.t, err)
	running.Start()
	if !running.ReadyForConnections(patience) {
		o.t.Fatal("the server did not start")
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	o.server = running
	return o
}

func (o *outside) stop() {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.server != nil {
		o.server.Shutdown()
		o.server.WaitForShutdown()
		o.server = nil
	}
}

func connect(t *testing.T, url string) jetstream.JetStream {
	t.Helper()
	nc, err := nats.Connect(url, nats.NoReconnect())
	must(t, err)
	t.Cleanup(nc.Close)
	js, err := jetstream.New(nc)
	must(t, err)
	return js
}

// output is any message, as a subscriber with none of keyrate's code sees it.
type output map[string]any

// decode reads a message in the encoding that its header names, with numbers as float64.
func decode(t *testing.T, header nats.Header, data []byte) output {
	t.Helper()
	var message output
	if strings.Contains(header.Get("Content-Type"), "msgpack") {
		var plain map[string]any
		must(t, msgpack.Unmarshal(data, &plain))
		var err error
		data, err = json.Marshal(plain)
		must(t, err)
	}
	must(t, json.Unmarshal(data, &message))
	return message
}

// retained returns the last message on a subject, or nil.
func retained(t *testing.T, js jetstream.JetStream, stream, subject string) output {
	t.Helper()
	s, err := js.Stream(t.Context(), stream)
	must(t, err)
	msg, err := s.GetLastMsgForSubject(t.Context(), subject)
	if err != nil {
		return nil
	}
	return decode(t, msg.Header, msg.Data)
}

func jsonLines(t *testing.T, text, kind string) []output {
	t.Helper()
	var outputs []output
	for line := range strings.Lines(text) {
		if message := decode(t, nil, []byte(line)); message["kind"] == kind {
			outputs = append(outputs, message)
		}
	}
	return outputs
}
