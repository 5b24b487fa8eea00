// Package broker runs nats-server, with JetStream, inside this process.
package broker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/gofrs/flock"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/keyrate/keyrate/messages"
)

const (
	maxPayloadBytes = 8 << 20
	// The server's own default, two minutes, is too much to lose to a power cut.
	syncInterval = time.Second
	startTimeout = 10 * time.Second

	windowsAddressInUse = syscall.Errno(10048) // WSAEADDRINUSE
)

// Options say where the broker keeps its streams and where it listens.
type Options struct {
	Dir        string // created if it does not exist
	Listen     string // a host, loopback unless there are credentials, and a port; port 0 is any free one
	SyncAlways bool   // sync to disk before each acknowledgement, not each second
	Logger     *slog.Logger
	Subjects   messages.Subjects // of the streams that are watched over; all are checked for damage
	Private    bool              // take no connection from another process

	// What clients must give: a token, or a user and a password, or nothing.
	Token, User, Password string
}

// Broker is a running server.
type Broker struct {
	server  *server.Server
	lock    *flock.Flock
	url     string
	options Options
	keeper  *keeper
}

// Start returns once the streams in the directory are checked and recovered, and clients can connect.
// If the log has lost its end, no other process can connect, since a new message would take the number of a lost one.
func Start(options Options) (*Broker, error) {
	host, port, err := parseListen(options.Listen, options.Token != "" || options.User != "")
	if err != nil {
		return nil, err
	}
	lock, err := lockDir(options.Dir)
	if err != nil {
		return nil, err
	}
	options.Logger = cmp.Or(options.Logger, slog.New(slog.DiscardHandler))
	dir := folder(options.Dir)
	found, err := dir.inspect(options.Subjects, options.Logger)
	if err != nil {
		lock.Close()
		return nil, fmt.Errorf("check data directory %s: %w", dir, err)
	}
	options.Private = options.Private || found.acknowledged > 0
	srv, err := server.NewServer(&server.Options{
		DontListen: options.Private,
		// Its own limit would be fixed at the start. The keeper's follows the disk.
		JetStreamMaxStore: math.MaxInt64 / 4,
		Host:              host,
		Port:              port,
		Authorization:     options.Token,
		Username:          options.User,
		Password:          options.Password,
		JetStream:         true,
		StoreDir:          options.Dir,
		SyncInterval:      syncInterval,
		SyncAlways:        options.SyncAlways,
		MaxPayload:        maxPayloadBytes,
		NoSigs:            true, // its handler would exit before the processor has drained
	})
	if err != nil {
		lock.Close()
		return nil, fmt.Errorf("configure the broker: %w", err)
	}
	log := &serverLog{logger: options.Logger.With("component", "broker")}
	srv.SetLogger(log, false, false)
	b := &Broker{server: srv, lock: lock, options: options}

	srv.Start()
	err = log.failure()
	if err == nil && !srv.ReadyForConnections(startTimeout) {
		err = fmt.Errorf("not ready after %s", startTimeout)
	}
	if err == nil {
		b.keeper, err = startKeeper(b, found)
	}
	if err != nil {
		b.Close()
		if errors.Is(err, syscall.EADDRINUSE) || errors.Is(err, windowsAddressInUse) {
			return nil, fmt.Errorf("cannot listen on %s: the port is in use; "+
				"choose another with --listen, or use the broker that is there with --nats", options.Listen)
		}
		return nil, fmt.Errorf("start the broker: %w", err)
	}
	if !options.Private {
		b.url = "nats://" + srv.Addr().String()
	}
	return b, nil
}

// parseListen returns the host and port as the server wants them.
func parseListen(listen string, guarded bool) (string, int, error) {
	host, portText, err := net.SplitHostPort(listen)
	if err != nil {
		return "", 0, fmt.Errorf("listen address %q is not HOST:PORT, such as 127.0.0.1:4222", listen)
	}
	port, err := strconv.ParseUint(portText, 10, 16)
	if err != nil {
		return "", 0, fmt.Errorf("listen address %q: the port must be a number from 0 to 65535", listen)
	}
	if host == "localhost" {
		host = "127.0.0.1"
	}
	if !guarded && !net.ParseIP(host).IsLoopback() {
		return "", 0, fmt.Errorf("listen address %q is not loopback, and the embedded broker has no credentials; "+
			"use 127.0.0.1, or give it a token", listen)
	}
	if port == 0 {
		return host, server.RANDOM_PORT, nil
	}
	return host, int(port), nil
}

// URL is where other processes connect.
func (b *Broker) URL() string { return b.url }

// Connect opens a connection that bypasses the network. It closes with the broker.
func (b *Broker) Connect() (*nats.Conn, error) { return b.connect(nats.NoReconnect()) }

// ConnectReader opens one that comes back if the server cuts it off for being slow. The caller closes it.
func (b *Broker) ConnectReader() (*nats.Conn, error) {
	return b.connect(nats.MaxReconnects(-1), nats.ReconnectWait(100*time.Millisecond))
}

func (b *Broker) connect(options ...nats.Option) (*nats.Conn, error) {
	nc, err := nats.Connect("", append(options, nats.InProcessServer(b.server), nats.Name("keyrate"),
		nats.Token(b.options.Token), nats.UserInfo(b.options.User, b.options.Password))...)
	if err != nil {
		return nil, fmt.Errorf("connect to the embedded broker: %w", err)
	}
	return nc, nil
}

// Acknowledged is the last message that the broker took, if the log now ends before that, and otherwise 0.
func (b *Broker) Acknowledged() uint64 { return b.keeper.acknowledged.Load() }

// Settle accepts the log as it now ends, so that later starts do not report its lost end again.
func (b *Broker) Settle() { b.keeper.acknowledged.Store(0) }

// Watch returns nil when ctx ends, or an error if the broker can no longer write, which only a new start cures.
func (b *Broker) Watch(ctx context.Context) error {
	tick := time.Tick(250 * time.Millisecond)
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-tick:
		}
		if fault := b.fault(); fault != "" {
			return fmt.Errorf("the embedded broker cannot write to %s, and must be started again: %s", b.options.Dir, fault)
		}
	}
}

func (b *Broker) fault() string {
	if !b.server.JetStreamEnabled() {
		return "it has turned JetStream off"
	}
	// The check also fails while a stream is being made or deleted.
	for _, failure := range b.server.Healthz(&server.HealthzOptions{Details: true}).Errors {
		if strings.Contains(failure.Error, "write error") {
			return failure.Error
		}
	}
	return ""
}

// Close stops the broker and frees its directory. It may be called more than once.
func (b *Broker) Close() {
	if b.keeper != nil {
		b.keeper.stop()
	}
	b.server.Shutdown()
	b.server.WaitForShutdown()
	b.lock.Close()
}

// lockDir claims a data directory until the lock is closed or the process dies.
// The server takes no lock itself, and two that share a directory corrupt it.
func lockDir(dir string) (*flock.Flock, error) {
	if dir == "" {
		return nil, errors.New("the broker needs a data directory")
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("create the data directory: %w", err)
	}
	lock := flock.New(filepath.Join(dir, "lock"))
	switch locked, err := lock.TryLock(); {
	case err != nil:
		return nil, fmt.Errorf("lock data directory %s: %w", dir, err)
	case !locked:
		return nil, fmt.Errorf("data directory %s is in use by another process; stop it, or choose another with --data", dir)
	}
	return lock, nil
}
