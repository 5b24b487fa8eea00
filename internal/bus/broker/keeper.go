package broker

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/time/rate"

	"github.com/keyrate/keyrate/internal/store"
)

const (
	// The log's mark trails its acknowledgements by about this much.
	markEvery = 10 * time.Millisecond
	// The other marks, and the spare settings, are brought up to date on one round in this many.
	slowRounds = 20
	// The server's own bookkeeping, such as compacting a block, needs disk that no message is charged for.
	slackBytes = 16 << 20
)

// keeper does two things while the server runs. It keeps the marks, which show a later start what has
// gone. And it gives the account a quota of what the disk has left, since a write that meets a full
// disk stops its stream for good, whereas one that meets a quota is only refused.
type keeper struct {
	folder
	server       *server.Server
	store        *store.Store
	acknowledged atomic.Uint64 // while this is set, the log's mark stays
	stop         func()

	marked map[string]*mark
	spared map[string][]byte // the checksum of each stream's spare settings
	quota  int64
}

type mark struct {
	file    *os.File
	seq     uint64
	created time.Time // of the stream that was marked; zero if none has been
}

func startKeeper(b *Broker, found findings) (*keeper, error) {
	nc, err := b.Connect()
	if err != nil {
		return nil, err
	}
	k := &keeper{
		folder: folder(b.options.Dir), server: b.server, marked: map[string]*mark{}, spared: map[string][]byte{},
		store: store.Conn{Conn: nc}.Store(b.options.Subjects, b.options.Logger),
	}
	k.acknowledged.Store(found.acknowledged)
	if err := k.begin(context.Background(), found); err != nil {
		k.closeMarks()
		return nil, err
	}
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { k.run(ctx) })
	k.stop = sync.OnceFunc(func() {
		cancel()
		running.Wait()
		k.closeMarks()
	})
	return k, nil
}

// begin finishes what the inspection could not do without the server.
func (k *keeper) begin(ctx context.Context, found findings) (err error) {
	subjects := k.store.Subjects
	for _, name := range found.present {
		if _, err := k.store.JS.Stream(ctx, name); err != nil {
			return fmt.Errorf("stream %s could not be opened, perhaps for lack of disk: %w", name, err)
		}
	}
	// A stream whose settings are lost gets its messages back when it is created over its old blocks. The processor
	// creates the others itself, but would take an absent log or bucket of snapshots for one that never existed.
	if slices.Contains(found.unsettled, store.SnapshotStream(subjects)) {
		err = k.store.EnsureSnapshots(ctx, false)
	}
	if err == nil && slices.Contains(found.unsettled, subjects.InStream()) {
		err = k.store.EnsureLog(ctx, false)
	}
	if err == nil && found.riskDamaged && slices.Contains(found.present, subjects.RiskStream()) {
		err = k.store.AskForRefill(ctx)
	}
	if err != nil {
		return err
	}
	for _, name := range []string{subjects.InStream(), subjects.RiskStream()} {
		m := &mark{seq: k.readMark(name)}
		if m.seq == 0 {
			err = writeWhole(k.mark(name), markText(0))
		}
		if err == nil {
			m.file, err = os.OpenFile(k.mark(name), os.O_WRONLY, 0)
		}
		if err != nil {
			return err
		}
		k.marked[name] = m
	}
	_, err = k.limitToDisk()
	return errors.Join(err, k.markAll())
}

func (k *keeper) closeMarks() {
	for _, m := range k.marked {
		m.file.Close()
	}
}

func (k *keeper) run(ctx context.Context) {
	throttle := rate.Sometimes{Interval: time.Minute}
	tick := time.Tick(markEvery)
	var usedBefore uint64
	for round, last := 1, false; !last; round++ {
		select {
		case <-ctx.Done():
			last = true
		case <-tick:
		}
		used, err := k.limitToDisk()
		if last || round%slowRounds == 0 {
			err = errors.Join(err, k.markAll())
		} else if used != usedBefore {
			err = errors.Join(err, k.markStream(k.store.Subjects.InStream()))
		}
		usedBefore = used
		if err != nil {
			throttle.Do(func() { k.store.Logger.Warn("the data directory's marks or its quota are out of date", "error", err) })
		}
	}
}

// limitToDisk sets the account's quota to what the disk has room for, and returns how many bytes the streams hold.
func (k *keeper) limitToDisk() (used uint64, err error) {
	account := k.server.GlobalAccount()
	used = account.JetStreamUsage().Store
	free, size, err := diskSpace(string(k.folder))
	if err != nil {
		return used, ifSupported(err)
	}
	quota := max(int64(used+free)-min(slackBytes, int64(size/8)), 1)
	if quota == k.quota {
		return used, nil
	}
	err = account.UpdateJetStreamLimits(map[string]server.JetStreamAccountLimits{"": {
		MaxStore: quota, MaxMemory: -1, MaxStreams: -1, MaxConsumers: -1, MaxAckPending: -1, MemoryMaxStreamBytes: -1, StoreMaxStreamBytes: -1,
	}})
	if err == nil {
		k.quota = quota
	}
	return used, err
}

func ifSupported(err error) error {
	if errors.Is(err, errors.ErrUnsupported) {
		return nil
	}
	return err
}

func (k *keeper) markAll() (err error) {
	for name := range k.marked {
		err = errors.Join(err, k.markStream(name))
	}
	for _, name := range store.StreamNames(k.store.Subjects) {
		current, sound := readSettings(k.stream(name), name)
		if !sound || bytes.Equal(current.sum, k.spared[name]) {
			continue
		}
		if spare, sound := readSettings(k.marks(name), name); !sound || !bytes.Equal(spare.sum, current.sum) {
			if failure := current.write(k.marks(name)); failure != nil {
				err = errors.Join(err, failure)
				continue
			}
		}
		k.spared[name] = current.sum
	}
	return err
}

// markStream writes how far a stream has come. The mark goes back only if the stream is deleted, which is somebody's choice.
// It is not synced: after a power cut it may be early, but it never names a message that was not taken.
func (k *keeper) markStream(name string) error {
	if name == k.store.Subjects.InStream() && k.acknowledged.Load() > 0 {
		return nil
	}
	var seq uint64
	var created time.Time
	stream, err := k.store.JS.Stream(context.Background(), name)
	if err == nil {
		seq, created = stream.CachedInfo().State.LastSeq, stream.CachedInfo().Created
	} else if !errors.Is(err, jetstream.ErrStreamNotFound) {
		return err
	}
	m := k.marked[name]
	if !created.IsZero() && created.Equal(m.created) {
		seq = max(seq, m.seq)
	}
	m.created = created
	if seq == m.seq {
		return nil
	}
	_, err = m.file.WriteAt(markText(seq), 0)
	if err == nil {
		m.seq = seq
	}
	return err
}
