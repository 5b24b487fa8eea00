package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/keyrate/keyrate/internal/bus/backup"
	"github.com/keyrate/keyrate/internal/bus/broker"
	"github.com/keyrate/keyrate/internal/bus/dial"
	"github.com/keyrate/keyrate/internal/store"
	"github.com/keyrate/keyrate/messages"
)

// storeFlags find the streams of a processor that is stopped.
type storeFlags struct {
	Data        string   `placeholder:"DIR" help:"The embedded broker's folder. Default: ${data}."`
	NATS        natsURLs `name:"nats" placeholder:"URL[,URL]" help:"Work on this broker instead."`
	dial.Access `group:"Access"`
}

func (f *storeFlags) Validate() error {
	// A flag wins over a variable that names the other kind of broker.
	dataIsVariable, natsIsVariable := f.Data == os.Getenv("KEYRATE_DATA"), string(f.NATS) == os.Getenv("KEYRATE_NATS")
	switch {
	case f.Data == "" || f.NATS == "":
	case natsIsVariable && !dataIsVariable:
		f.NATS = ""
	case dataIsVariable && !natsIsVariable:
		f.Data = ""
	default:
		return errors.New("give --data or --nats, not both; they may have come from KEYRATE_DATA and KEYRATE_NATS")
	}
	return cmp.Or(f.NATS.checkIfGiven(), f.Check())
}

func (f *storeFlags) dir() string { return cmp.Or(f.Data, usualData) }

// openStore is a store, and the embedded broker that was started for it, if one was.
type openStore struct {
	*store.Store
	embedded *broker.Broker
}

func (f *storeFlags) open(subjects messages.Subjects) (s openStore, err error) {
	log := textLogger()
	var conn store.Conn
	if f.NATS != "" {
		conn, err = f.NATS.servers(f.Access).Once()
	} else {
		s.embedded, conn, err = startEmbedded(broker.Options{Dir: f.dir(), Listen: usualListen, Private: true, Subjects: subjects, Logger: log})
	}
	if err != nil {
		return s, err
	}
	s.Store = conn.Store(subjects, log)
	if err := store.CheckServer(conn.Conn); err != nil {
		s.close()
		return s, err
	}
	return s, nil
}

func startEmbedded(options broker.Options) (*broker.Broker, store.Conn, error) {
	embedded, err := broker.Start(options)
	if err != nil {
		return nil, store.Conn{}, err
	}
	nc, err := embedded.Connect()
	if err != nil {
		embedded.Close()
		return nil, store.Conn{}, err
	}
	return embedded, store.Conn{Conn: nc}, nil
}

func (s openStore) close() {
	s.JS.Conn().Close()
	if s.embedded != nil {
		s.embedded.Close()
	}
}

// awaitIdle makes sure that no processor is running. With an embedded broker, the lock on its folder has shown that already.
func (s openStore) awaitIdle(ctx context.Context) error {
	if s.embedded != nil {
		return nil
	}
	return s.AwaitIdle(ctx)
}

// settle has an embedded broker forget how far the log once went.
func (s openStore) settle() {
	if s.embedded != nil {
		s.embedded.Settle()
	}
}

// survey compares the log with all that remembers it. One that is gone is compared as an empty one.
func (s openStore) survey(ctx context.Context) (*store.Survey, error) {
	var acknowledged uint64
	if s.embedded != nil {
		acknowledged = s.embedded.Acknowledged()
	}
	snapshots, err := s.Snapshots(ctx)
	if err == nil && (acknowledged > 0 || len(snapshots) > 0) {
		err = s.EnsureLog(ctx, false)
	}
	if err != nil {
		return nil, err
	}
	return s.Survey(ctx, acknowledged)
}

// keepFirst saves the streams as they are, so that a wrong choice can be undone.
func (f *storeFlags) keepFirst(ctx context.Context, s openStore, prefix string) error {
	path := fmt.Sprintf("%s-before-%s.zip", prefix, time.Now().UTC().Format("2006-01-02T150405.000"))
	if s.embedded != nil {
		path = filepath.Join(broker.Aside(f.dir()), "before.zip")
	}
	if err := backup.Dump(ctx, s.Store, prefix, path); err != nil {
		return fmt.Errorf("nothing was changed, since the streams could not first be saved: %w", err)
	}
	fmt.Println("saved the streams as they were in", path)
	return nil
}
