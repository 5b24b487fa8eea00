package main

import (
	"errors"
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
	keyrate(t, as("reader", "watch")...).start().prints(`(?s)Z live\n.*seq 8 rates`)
	keyrate(t, as("reader", "status")...).exits(0)
	labels := savedAs(t, "labels.csv", "Date,ID,Sector,Price\n2026-03-24,T-2036,Bond,99\n")
	keyrate(t, as("feed", "publish", labels)...).exits(0).neverPrinted("not applied")
	keyrate(t, as("events only", "publish", labels)...).exits(0).neverPrinted("Violation")
	p.stopsOn(syscall.SIGTERM)
	p.neverPrinted("Violation")
	p = startProcessor(t, as("processor")...).ready()
	p.prints("restored a snapshot")
	p.neverPrinted("Violation")

	for user, subjects := range map[string][]string{
		"feed":      {"keyrate.risk.portfolio.rates", "$JS.API.STREAM.PURGE.KEYRATE_IN", "$KV.KEYRATE_LEASES.0.of.1"},
		"reader":    {"keyrate.in.price", "keyrate.risk.portfolio.rates", "keyrate.status.0", "$JS.API.STREAM.PURGE.KEYRATE_RISK"},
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
