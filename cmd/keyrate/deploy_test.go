package main

import (
	"errors"
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
)

func TestTheDeployedRightsSufficeAndNoMore(t *testing.T) {
	for _, name := range []string{"NODE_NAME", "FEED_PASSWORD", "READER_PASSWORD", "PROCESSOR_PASSWORD"} {
		t.Setenv(name, "s3cret")
	}
	options, err := server.ProcessConfigFile("../../deploy/nats.conf")
	must(t, err)
	if len(options.Routes) != 3 || options.SyncInterval.Seconds() != 1 {
		t.Errorf("%d routes, and a sync every %s", len(options.Routes), options.SyncInterval)
	}
	// The routes name hosts that only a deployment has, so this node runs alone.
	options.Cluster, options.Routes = server.ClusterOpts{}, nil
	options.Host, options.Port, options.StoreDir, options.NoSigs = "127.0.0.1", -1, t.TempDir(), true
	options.Users = append(options.Users, &server.User{Username: "events only", Password: "s3cret", Permissions: &server.Permissions{
		Publish: &server.SubjectPermission{Allow: []string{"keyrate.in.>"}}, Subscribe: &server.SubjectPermission{Allow: []string{"_INBOX.>"}},
	}})
	node, err := server.NewServer(options)
	must(t, err)
	node.Start()
	t.Cleanup(func() { node.Shutdown(); node.WaitForShutdown() })
	node.ReadyForConnections(patience)
	as := func(user string, args ...string) []string {
		return append(args, "--nats", node.ClientURL(), "--user", user, "--password=s3cret")
	}

	p := startProcessor(t, as("processor")...).ready()
	keyrate(t, as("feed", "publish", exampleBook)...).exits(0).prints("^published.*\nthe valuation date is pinned")
	keyrate(t, as("reader", "watch")...).start().showsLive("seq 8 rates")
	keyrate(t, as("reader", "status")...).exits(0)
	labels := savedAs(t, "labels.csv", "Date,ID,Sector,Price\n2026-03-24,T-2036,Bond,99\n")
	keyrate(t, as("feed", "publish", labels)...).exits(0).neverPrinted("not applied")
	keyrate(t, as("events only", "publish", labels)...).exits(0).neverPrinted("Violation")
	keyrate(t, as("processor", "backup", filepath.Join(t.TempDir(), "backup.zip"))...).exits(0).neverPrinted("Violation")
	p.stopsOn(syscall.SIGTERM)
	p.neverPrinted("Violation")
	p = startProcessor(t, as("processor")...).ready()
	p.prints("restored a snapshot")
	p.neverPrinted("Violation")
	if refusal := p.post("events", aTrade, http.StatusForbidden)["error"].(string); !strings.Contains(refusal, "NATS user") {
		t.Errorf("a write without the right gives %q", refusal)
	}

	stockConsumersReadAll(t, node.ClientURL())

	for user, subjects := range map[string][]string{
		"feed": {"keyrate.risk.portfolio.rates", "$JS.API.STREAM.PURGE.KEYRATE_IN", "$KV.KEYRATE_LEASES.0.of.1"},
		"reader": {"keyrate.in.price", "keyrate.risk.portfolio.rates", "keyrate.status.0", "$JS.API.STREAM.PURGE.KEYRATE_RISK",
			"$JS.API.CONSUMER.CREATE.KEYRATE_IN", "$JS.API.STREAM.SNAPSHOT.KEYRATE_IN"},
		"processor": {"keyrate.in.trade", "$JS.API.STREAM.DELETE.KEYRATE_IN"},
	} {
		for _, subject := range subjects {
			nc, err := nats.Connect(node.ClientURL(), nats.UserInfo(user, "s3cret"), nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))
			must(t, err)
			must(t, errors.Join(nc.Publish(subject, nil), nc.Flush()))
			if !errors.Is(nc.LastError(), nats.ErrPermissionViolation) {
				t.Errorf("%s may publish on %s", user, subject)
			}
			nc.Close()
		}
	}
}

// stockConsumersReadAll subscribes by subject alone, to more than either flow control or unacknowledged messages let through.
func stockConsumersReadAll(t *testing.T, url string) {
	const count = 1500
	as := func(user string) nats.JetStreamContext {
		nc, err := nats.Connect(url, nats.UserInfo(user, "s3cret"))
		must(t, err)
		t.Cleanup(nc.Close)
		js, err := nc.JetStream()
		must(t, err)
		return js
	}
	writer, reader := as("processor"), as("reader")
	for i := range count {
		_, err := writer.Publish(fmt.Sprint("keyrate.risk.filler.", i), make([]byte, 10<<10))
		must(t, err)
	}
	for name, option := range map[string]nats.SubOpt{"ordered": nats.OrderedConsumer(), "acknowledging": nats.AckExplicit(), "durable": nats.Durable("mine")} {
		var read atomic.Int64
		_, err := reader.Subscribe("keyrate.risk.filler.*", func(*nats.Msg) { read.Add(1) }, option)
		must(t, err)
		eventually(t, "the "+name+" consumer has read all", func() bool { return read.Load() == count })
	}
}

func TestTheUnitRestartsAfterAnyFailure(t *testing.T) {
	t.Parallel()
	p := startProcessor(t).ready()
	must(t, p.Process.Signal(syscall.SIGQUIT)) // the runtime ends as it does for a panic
	p.exits(2)
	unit := readFile(t, "../../deploy/keyrate.service")
	if !strings.Contains(unit, "\nRestart=on-failure\n") || strings.Contains(unit, "ExitStatus=") || !strings.Contains(unit, "\nStartLimitIntervalSec=0\n") {
		t.Errorf("systemd would give up with this unit:\n%s", unit)
	}
}
