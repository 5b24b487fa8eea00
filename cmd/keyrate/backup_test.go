package main

import (
	"archive/zip"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/nats-io/nats.go/jetstream"
)

// backUpUnderLoad trades until a backup has been taken beside it, and returns the file and where that ends.
func backUpUnderLoad(d *tradingDays, access ...string) (file string, seq int) {
	file = filepath.Join(d.t.TempDir(), "backup.zip")
	backup := keyrate(d.t, append([]string{"backup", file}, access...)...).start()
	for backup.stdout.String() == "" && !strings.Contains(backup.stderr.String(), "keyrate:") {
		d.trade(20)
		if d.day < 100 {
			d.nextDay()
		}
	}
	seq, err := strconv.Atoi(backup.exits(0).prints(`up to seq (\d+)`))
	must(d.t, err)
	d.trade(1)
	awaitValue(d.t, d.js, 100*d.trades)
	return file, seq
}

// wantRestored starts a processor on a restored broker, and compares it with the one that was backed up.
func wantRestored(d *tradingDays, seq int, args ...string) {
	t := d.t
	t.Helper()
	js := connect(t, startProcessor(t, args...).ready().url())
	risk := deskRisk(t, js)
	wantSame(t, "the figures", withoutHeader(risk), d.figuresAt(seq))
	closes := storedCloses(t, d.js, seq-1) // a close has the number of the message before its clock event
	wantSame(t, "the closes", storedCloses(t, js, math.MaxInt), closes)
	if len(closes) < 5 || risk["epoch"] == deskRisk(t, d.js)["epoch"] {
		t.Errorf("%d closes were compared; the restored epoch is %v", len(closes), risk["epoch"])
	}
	for subject := range closes {
		wantSame(t, "a close's epoch", retained(t, js, "KEYRATE_RISK", subject)["epoch"], risk["epoch"])
	}
	ack, err := js.Publish(t.Context(), "keyrate.in.trade", []byte(`{"id":"next","portfolio":"desk","instrument":"Z","face":100}`))
	must(t, err)
	wantSame(t, "the next message's number", ack.Sequence, uint64(seq+1))
	awaitValue(t, js, int(risk["mv"].(float64))+100)
}

func (d *tradingDays) tradeUntilTrimmed(retain bool) {
	for d.day < 8 || retain && logState(d.t, d.js).FirstSeq < 100 {
		d.trade(20)
		if d.day < 50 {
			d.nextDay()
		}
	}
}

func TestABackupUnderLoadGivesTheSameFiguresAndCloses(t *testing.T) {
	t.Parallel()
	for _, retain := range []string{"0", "100ms"} {
		for _, from := range []string{"embedded", "outside"} {
			t.Run(from+"/retain="+retain, func(t *testing.T) {
				t.Parallel()
				args := []string{"--snapshot-every=20ms", "--retain=" + retain}
				if from == "outside" {
					args = append(args, "--nats", newOutside(t).start().url())
				}
				at := startProcessor(t, args...).ready().url()
				d := beginTrading(t, at)
				d.tradeUntilTrimmed(retain != "0")
				file, seq := backUpUnderLoad(d, "--nats", at)
				for _, into := range []string{"--data=" + t.TempDir(), "--nats=" + newOutside(t).start().url()} {
					keyrate(t, "restore", file, into).exits(0).prints(fmt.Sprintf("restored the log up to seq %d ", seq))
					wantRestored(d, seq, into, "--retain="+retain)
				}
			})
		}
	}
}

func TestARestoreReplacesNothingByMistake(t *testing.T) {
	t.Parallel()
	for _, into := range []string{"--data=" + t.TempDir(), "--nats=" + newOutside(t).start().url()} {
		p := startProcessor(t, into).ready()
		d := beginTrading(t, p.url())
		d.trade(3)
		file := filepath.Join(t.TempDir(), "backup.zip")
		keyrate(t, "backup", file, "--nats", p.url()).exits(0)
		keyrate(t, "backup", file, "--nats", p.url()).exits(1).prints("exists; a backup never replaces another")
		d.trade(2)
		if strings.HasPrefix(into, "--data") {
			keyrate(t, "restore", file, into, "--replace").exits(1).prints("in use by another process")
		} else if !testing.Short() {
			keyrate(t, "restore", file, into, "--replace").exits(1).prints("a processor is running")
		}
		p.stopsOn(syscall.SIGTERM)
		keyrate(t, "restore", file, into).exits(1).prints("already has a log; --replace")
		replace := keyrate(t, "restore", file, into, "--replace")
		replace.Dir = t.TempDir()
		kept := replace.exits(0).prints(`(?:moved|saved) the streams .* (\S+)\n`)
		p = startProcessor(t, into).ready()
		awaitValue(t, connect(t, p.url()), 300)

		if strings.HasPrefix(into, "--nats") { // what was saved is a backup too
			again := "--data=" + t.TempDir()
			keyrate(t, "restore", filepath.Join(replace.Dir, kept), again).exits(0)
			awaitValue(t, connect(t, startProcessor(t, again).ready().url()), 500)
		} else if _, err := os.Stat(filepath.Join(kept, "KEYRATE_IN", "msgs", "1.blk")); err != nil {
			t.Error(err)
		}
	}
}

func TestADamagedBackupIsRefusedOrStillRight(t *testing.T) {
	t.Parallel()
	at := startProcessor(t, oftenSnapshot).ready().url()
	d := beginTrading(t, at)
	d.tradeUntilTrimmed(false)
	file, seq := backUpUnderLoad(d, "--nats", at)
	whole, r := []byte(readFile(t, file)), rand.New(rand.NewPCG(1, 1))
	for _, how := range unlessShort(slices.Repeat(harms, 8), len(harms)) {
		must(t, os.WriteFile(file, harm(r, whole, how), 0o600))
		data := filepath.Join(t.TempDir(), "data")
		restore := keyrate(t, "restore", file, "--data", data).start()
		if restore.Wait() == nil { // a zip file has fields that nothing reads
			wantRestored(d, seq, "--data", data)
			continue
		}
		restore.prints("is not a backup|cannot be used|open the backup")
		if _, err := os.Stat(data); err == nil {
			t.Error("a folder was made for a backup that is refused")
		}
	}
}

// copyStream does what `nats stream backup` and `nats stream restore` do.
func copyStream(t *testing.T, from, to jetstream.JetStream, name string) {
	t.Helper()
	chunks, err := from.Conn().SubscribeSync(from.Conn().NewInbox())
	must(t, err)
	taken, err := from.Conn().Request("$JS.API.STREAM.SNAPSHOT."+name, fmt.Appendf(nil, `{"deliver_subject":%q,"no_consumers":true}`, chunks.Subject), patience)
	must(t, err)
	var stream struct {
		Config json.RawMessage `json:"config"`
		State  json.RawMessage `json:"state"`
	}
	must(t, json.Unmarshal(taken.Data, &stream))
	request, err := json.Marshal(stream)
	must(t, err)
	begun, err := to.Conn().Request("$JS.API.STREAM.RESTORE."+name, request, patience)
	must(t, err)
	subject := decode(t, nil, begun.Data)["deliver_subject"].(string)
	for more := true; more; {
		chunk, err := chunks.NextMsg(patience)
		must(t, err)
		_ = chunk.Respond(nil) // the last has no reply subject
		_, err = to.Conn().Request(subject, chunk.Data, patience)
		must(t, err)
		more = len(chunk.Data) > 0
	}
}

// The release recorded no identity, so its snapshots have to vouch for its log.
func TestJetStreamsOwnBackupKeepsALogsIdentity(t *testing.T) {
	t.Parallel()
	archive, err := zip.OpenReader(releaseFolder)
	must(t, err)
	defer archive.Close()
	broker := newOutside(t)
	must(t, os.CopyFS(broker.options.StoreDir, archive))
	from := connect(t, broker.start().url())
	risk, err := from.Stream(t.Context(), "KEYRATE_RISK")
	must(t, err)
	last, err := risk.GetLastMsgForSubject(t.Context(), "keyrate.risk.portfolio.*")
	must(t, err)
	epoch := decode(t, last.Header, last.Data)["epoch"].(string)

	for range 2 { // the second copy is of a log that has been adopted
		at := newOutside(t).start().url()
		to := connect(t, at)
		for _, name := range []string{"KEYRATE_IN", "OBJ_KEYRATE_SNAPSHOTS", "KEYRATE_RISK", "KEYRATE_DIAG"} {
			copyStream(t, from, to, name)
		}
		p := startProcessor(t, "--nats", at, "--retain=1h").ready()
		p.prints(`(?s)restored a snapshot.*caught up.* epoch=` + epoch + " ")
		p.stopsOn(syscall.SIGTERM)
		p.neverPrinted("another log")
		from = to
	}

	// An update that leaves the metadata out, as a deployment's template would, changes nothing either.
	p := startProcessor(t, "--nats", from.Conn().ConnectedUrl()).ready()
	reconfigure(t, from, "KEYRATE_IN", func(c *jetstream.StreamConfig) { c.Metadata = nil })
	p.prints(`(?s)caught up.*caught up.* epoch=` + epoch + " ")
	log, err := from.Stream(t.Context(), "KEYRATE_IN")
	must(t, err)
	wantSame(t, "the recorded origin", log.CachedInfo().Config.Metadata["keyrate.log"], epoch)
}
