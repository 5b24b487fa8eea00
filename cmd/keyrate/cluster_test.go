package main

import (
	"fmt"
	"io"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// nodeVariable makes the test binary a node of a cluster, so that one can really be killed.
const nodeVariable = "TEST_CLUSTER_NODE"

// serveAsNode runs a server until its standard input closes. Node a listens for routes on the seed address.
func serveAsNode(name, dir, seed string) {
	options := &server.Options{
		ServerName: name, Host: "127.0.0.1", Port: -1, JetStream: true, StoreDir: dir,
		Cluster: server.ClusterOpts{Name: "test", Host: "127.0.0.1", Port: -1},
		Routes:  []*url.URL{{Scheme: "nats", Host: seed}},
	}
	if address, err := net.ResolveTCPAddr("tcp", seed); err == nil && name == "a" {
		options.Cluster.Port = address.Port
	}
	node, err := server.NewServer(options)
	if err != nil {
		panic(err)
	}
	node.Start()
	if !node.ReadyForConnections(patience) {
		panic("the node did not start")
	}
	fmt.Printf("nats=%s \n", node.ClientURL())
	go func() {
		for len(node.JetStreamClusterPeers()) < 3 {
			time.Sleep(10 * time.Millisecond)
		}
		fmt.Println("formed")
	}()
	_, _ = io.Copy(io.Discard, os.Stdin)
	os.Exit(0)
}

// This test is not parallel: no other may take the seed port before its node does.
func TestTheStreamLeaderOfAClusterIsKilled(t *testing.T) {
	probe, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	must(t, probe.Close())
	nodes, urls := map[string]*process{}, []string{}
	for _, name := range []string{"a", "b", "c"} {
		node := program(t, "node", t.TempDir(), probe.Addr().String()).with(nodeVariable + "=" + name)
		node.Path, err = os.Executable()
		must(t, err)
		_, err = node.StdinPipe()
		must(t, err)
		nodes[name], urls = node, append(urls, node.start().prints(`nats=(\S+) `))
	}
	eventually(t, "the cluster has formed", func() bool {
		return strings.Contains(nodes["a"].stdout.String()+nodes["b"].stdout.String()+nodes["c"].stdout.String(), "formed")
	})
	at := strings.Join(urls, ",")
	p := startProcessor(t, "--nats", at, "--replicas=3", "--snapshot-every=500ms").ready()
	l := startLoad(t, at)
	l.goesOn(50)
	log, err := connect(t, at).Stream(t.Context(), "KEYRATE_IN")
	must(t, err)
	if replicas := log.CachedInfo().Config.Replicas; replicas != 3 {
		t.Fatalf("%d replicas", replicas)
	}
	// A backup of replicated streams, taken under load, fits a single broker.
	file, single := filepath.Join(t.TempDir(), "backup.zip"), "--data="+t.TempDir()
	keyrate(t, "backup", file, "--nats", at).exits(0)
	keyrate(t, "restore", file, single).exits(0)
	keyrate(t, "recover", single).exits(0).prints("the log is whole")

	must(t, nodes[log.CachedInfo().Cluster.Leader].Process.Kill())
	l.goesOn(50)
	l.stop()
	eventually(t, "every stream has a leader", func() bool {
		_, risk := l.stored("KEYRATE_RISK")
		_, diagnostics := l.stored("KEYRATE_DIAG")
		_, snapshots := l.js.Stream(t.Context(), "OBJ_KEYRATE_SNAPSHOTS")
		_, account := l.js.AccountInfo(t.Context())
		return risk && diagnostics && account == nil && (snapshots == nil || strings.Contains(snapshots.Error(), "not found"))
	})
	p.ready()
	l.settles()
}
