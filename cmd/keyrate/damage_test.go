package main

import (
	"bytes"
	"flag"
	"fmt"
	"io/fs"
	"math"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"syscall"
	"testing"
)

var damages = flag.Int("damages", 1, "how many times TestDamageAnywhere harms each file in each way")

func logBlock(data string, index int) string {
	return filepath.Join(data, "jetstream", "$G", "streams", "KEYRATE_IN", "msgs", fmt.Sprint(index, ".blk"))
}

func rewrite(t *testing.T, path string, change func([]byte) []byte) {
	t.Helper()
	must(t, os.WriteFile(path, change([]byte(readFile(t, path))), 0o600))
}

// inTrade flips a bit of a trade in a block, or cuts the block off there.
func inTrade(number int, cut bool) func([]byte) []byte {
	return func(block []byte) []byte {
		at := bytes.Index(block, fmt.Appendf(nil, `"T%d"`, number))
		if cut {
			return block[:at]
		}
		block[at+2] ^= 1
		return block
	}
}

func copyOf(t *testing.T, data string) string {
	to := t.TempDir()
	must(t, os.CopyFS(to, os.DirFS(data)))
	return to
}

// killMarked kills a processor once its broker has marked all that was acknowledged.
func (p processor) killMarked(data string, d *tradingDays) {
	p.t.Helper()
	eventually(p.t, "the log is marked", func() bool {
		return strings.HasPrefix(readFile(p.t, filepath.Join(data, "marks", "KEYRATE_IN", "reached")), fmt.Sprintf("%020d", len(d.lines)))
	})
	p.kill()
	// Without its old lease the next start need not wait.
	must(p.t, os.RemoveAll(filepath.Join(data, "jetstream", "$G", "streams", "KV_KEYRATE_LEASES")))
}

func wantValue(t *testing.T, data string, value int) processor {
	t.Helper()
	p := startProcessor(t, "--data", data, "--snapshot-every=0").ready()
	wantSame[any](t, "the desk's value", deskRisk(t, connect(t, p.url()))["mv"], float64(value))
	return p
}

// follow runs the way on that a refusal has printed.
func (p processor) follow(way string) *process {
	return keyrate(p.t, strings.Fields(p.prints(`keyrate (recover `+way+` .*)\n`))...).exits(0)
}

// threeThousandTrades leaves a killed processor's folder, with snapshots after trades 1,000 and 2,000. Trade n is message n+5.
func threeThousandTrades(t *testing.T) (data, backup string) {
	data, backup = t.TempDir(), filepath.Join(t.TempDir(), "backup.zip")
	p := startProcessor(t, "--data", data).ready()
	d := beginTrading(t, p.url())
	for range 2 {
		d.trade(1000)
		p.stopsOn(syscall.SIGTERM)
		p = startProcessor(t, "--data", data).ready()
		d.js = connect(t, p.url())
	}
	d.trade(400)
	keyrate(t, "backup", backup, "--nats", p.url()).exits(0)
	d.trade(600)
	p.killMarked(data, d)
	return data, backup
}

func TestDamageToTheLogAndTheWaysOn(t *testing.T) {
	t.Parallel()
	whole, backup := threeThousandTrades(t)
	harmed := func(t *testing.T, change func([]byte) []byte) string {
		t.Parallel()
		data := copyOf(t, whole)
		rewrite(t, logBlock(data, 1), change)
		return data
	}

	t.Run("a torn last write is normal", func(t *testing.T) {
		data := harmed(t, func(block []byte) []byte { return append(block, block[:40]...) })
		wantValue(t, data, 300_000).neverPrinted("damaged")
	})

	t.Run("a bit that a snapshot covers", func(t *testing.T) {
		data := harmed(t, inTrade(100, false))
		damaged := readFile(t, logBlock(data, 1))
		p := wantValue(t, data, 300_000)
		wantSame(t, "the copy", readFile(t, p.prints(`a file is damaged.* copy=(\S+)`)), damaged)
		p.prints("the log lacks message 105")
		p.awaitMetric("keyrate_log_missing_messages 1")
		keyrate(t, "status", "--nats", p.url()).exits(0).prints("missing from the log's history: 1")
		keyrate(t, "replay", "--nats", p.url()).exits(1).prints("gap in the log")
		p.stopsOn(syscall.SIGTERM)

		report := processor{process: keyrate(t, "recover", "--data", data).exits(1)}
		report.follow("--from-snapshot").prints("lacks nothing .*; history starts after seq 1005")
		p = wantValue(t, data, 300_000)
		p.awaitMetric("keyrate_log_missing_messages 0")
		keyrate(t, "replay", "--nats", p.url()).exits(0)
		p.kill()
		keyrate(t, "recover", "--data", data).exits(0).prints("the log is whole up to seq 3005")
	})

	t.Run("a bit after the snapshots", func(t *testing.T) {
		data := harmed(t, inTrade(2500, false))
		p := startProcessor(t, "--data", data)
		p.exits(1).prints(`gap in the log: stream KEYRATE_IN lacks message 2505, logged after \S+ and before \S+`)
		p.neverPrinted("caught up")
		p.follow("--accept-loss").prints("the book lacks message 2505")
		p = wantValue(t, data, 299_900)
		js := connect(t, p.url())
		if said := retained(t, js, "KEYRATE_DIAG", "keyrate.diag.events_lost._"); !strings.Contains(fmt.Sprint(said["message"]), "without message 2505") {
			t.Errorf("the diagnostic is %v", said)
		}
		replay := keyrate(t, "replay", "--nats", p.url(), "--format=json").exits(0)
		replay.prints(`"events_lost"`)
		wantSame(t, "a replay", withoutHeader(jsonLines(t, replay.stdout.String(), "portfolio")[0]), withoutHeader(deskRisk(t, js)))
		wantSame[any](t, "a past book", p.getJSON("/api/v1/portfolios/desk?at=2506", http.StatusOK)["mv"], 250_000.0)

		again, other := filepath.Join(t.TempDir(), "again.zip"), t.TempDir()
		keyrate(t, "backup", again, "--nats", p.url()).exits(0)
		keyrate(t, "restore", again, "--data", other).exits(0)
		wantValue(t, other, 299_900)
	})

	// The subject's length is the one field that the server's checksum leaves out.
	for bit := range 5 {
		t.Run(fmt.Sprint("bit ", bit, " of a subject's length"), func(t *testing.T) {
			data := harmed(t, func(block []byte) []byte {
				block[bytes.Index(block, []byte(`keyrate.in.trade{"id":"T2500"`))-2] ^= 1 << bit
				return block
			})
			startProcessor(t, "--data", data).exits(1).prints("lacks message 2505")
		})
	}

	for way, value := range map[string]int{"restore": 240_000, "--from-snapshot": 200_000, "--accept-loss": 9_900} {
		t.Run("a cut, and "+way, func(t *testing.T) {
			data := harmed(t, inTrade(100, true))
			var p processor
			for range 2 { // a supervisor's next try must not find all well
				p = startProcessor(t, "--data", data)
				p.exits(1).prints(`has lost 2901 messages \(105 to 3005\) from its end`)
				p.neverPrinted("is listening")
			}
			p.prints(`--from-snapshot .*\n +the book lacks 1000 messages \(2006 to 3005\); history starts after seq 2005\n`)
			if way == "restore" {
				keyrate(t, strings.Fields(strings.Replace(p.prints(`keyrate (restore .*)\n`), "BACKUP", backup, 1))...).exits(0)
			} else {
				p.follow(way)
			}
			p = wantValue(t, data, value)
			replay := keyrate(t, "replay", "--nats", p.url(), "--format=json").exits(0)
			wantSame[any](t, "a replay's value", jsonLines(t, replay.stdout.String(), "portfolio")[0]["mv"], float64(value))
			d := &tradingDays{t: t, js: connect(t, p.url()), trades: 5000}
			d.trade(1)
			awaitValue(t, d.js, value+100)
			p.stopsOn(syscall.SIGTERM)
			wantValue(t, data, value+100)
		})
	}
}

// With no snapshot and no risk published for them, only the broker knows of the last messages.
func TestDamageInTheFirstOfTwoBlocks(t *testing.T) {
	t.Parallel()
	whole := t.TempDir()
	p := startProcessor(t, "--data", whole, "--snapshot-every=0").ready()
	d := beginTrading(t, p.url())
	for range 300 {
		must(t, d.tryTrade(40<<10))
	}
	p.stopsOn(syscall.SIGTERM) // which leaves an index that the server trusts
	for want, harm := range map[string]func(data string){
		`lacks message 105,`:                     func(data string) { rewrite(t, logBlock(data, 1), inTrade(100, false)) },
		`lacks \d+ messages \(105 to 2\d\d\)`:    func(data string) { rewrite(t, logBlock(data, 1), inTrade(100, true)) },
		`lacks \d+ messages \(1 to 2\d\d\)`:      func(data string) { must(t, os.Remove(logBlock(data, 1))) },
		`has lost \d+ messages \(2\d\d to 305\)`: func(data string) { must(t, os.Remove(logBlock(data, 2))) },
		`has lost 305 messages \(1 to 305\)`:     func(data string) { must(t, os.RemoveAll(filepath.Join(data, "jetstream"))) },
	} {
		data := copyOf(t, whole)
		harm(data)
		p = startProcessor(t, "--data", data)
		p.exits(1).prints(want)
		p.follow("--accept-loss")
		startProcessor(t, "--data", data).ready().stopsOn(syscall.SIGTERM)
	}
}

// Feeds go on writing to an outside broker, so their new events must end up behind the snapshot.
func TestADeletedLogGoesOnFromItsSnapshot(t *testing.T) {
	t.Parallel()
	at := newOutside(t).start().url()
	p := startProcessor(t, "--nats", at).ready()
	d := beginTrading(t, at)
	for range 3 {
		d.trade(10)
		d.nextDay()
	}
	p.stopsOn(syscall.SIGTERM)
	closes := storedCloses(t, d.js, math.MaxInt)
	must(t, d.js.DeleteStream(t.Context(), "KEYRATE_IN"))
	p = startProcessor(t, "--nats", at)
	p.exits(1).prints("was deleted and created again")
	d.trade(2)
	recovery := keyrate(t, strings.Fields(p.prints(`keyrate (recover --from-snapshot .*)\n`))...)
	recovery.Dir = t.TempDir()
	recovery.exits(0)
	startProcessor(t, "--nats", at).ready()
	d.trade(1)
	awaitValue(t, d.js, 3300)
	wantSame(t, "the closes", storedCloses(t, d.js, math.MaxInt), closes)
}

func TestADeletedRiskStreamGetsItsClosesBack(t *testing.T) {
	t.Parallel()
	p := startProcessor(t, oftenSnapshot).ready()
	d := beginTrading(t, p.url())
	d.tradeUntilTrimmed(false)
	d.trade(1)
	p.awaitSnapshot(d)
	closes := storedCloses(t, d.js, math.MaxInt)
	must(t, d.js.DeleteStream(t.Context(), "KEYRATE_RISK"))
	d.trade(1)
	p.prints("rebuilt the closes")
	eventually(t, "the closes are back", func() bool { return reflect.DeepEqual(storedCloses(t, d.js, math.MaxInt), closes) })
}

var harms = []string{"flip", "cut", "zero", "scramble"}

// harm does to a copy of a file what a disk might.
func harm(r *rand.Rand, whole []byte, how string) []byte {
	data := slices.Clone(whole)
	at := r.IntN(len(data))
	sector := data[at:min(at+1+r.IntN(512), len(data))]
	switch how {
	case "flip":
		data[at] ^= 1 << r.IntN(8)
	case "cut":
		return data[:at]
	case "zero":
		clear(sector)
	case "scramble":
		for i := range sector {
			sector[i] = byte(r.Uint32())
		}
	}
	return data
}

// storedFiles lists the files of a data directory that have anything in them.
func storedFiles(t *testing.T, data string) (files []string) {
	must(t, fs.WalkDir(os.DirFS(data), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && readFile(t, filepath.Join(data, path)) != "" {
			files = append(files, path)
		}
		return err
	}))
	return files
}

func TestDamageAnywhereEndsInTheRightFiguresOrARefusal(t *testing.T) {
	t.Parallel()
	for _, c := range unlessShort([]struct {
		retain string
		killed bool
	}{{"50ms", true}, {"50ms", false}, {"0", true}, {"0", false}}, 1) {
		t.Run(fmt.Sprintf("retain=%s/killed=%t", c.retain, c.killed), func(t *testing.T) {
			t.Parallel()
			whole := t.TempDir()
			p := startProcessor(t, "--data", whole, "--snapshot-every=20ms", "--retain", c.retain).ready()
			d := beginTrading(t, p.url())
			d.tradeUntilTrimmed(c.retain != "0")
			p.stopsOn(syscall.SIGTERM)
			p = startProcessor(t, "--data", whole, "--snapshot-every=0").ready()
			d.js = connect(t, p.url())
			d.nextDay()
			d.trade(30)
			awaitValue(t, d.js, 100*d.trades)
			figures, closes := d.figuresAt(len(d.lines)), storedCloses(t, d.js, math.MaxInt)
			if c.killed {
				p.killMarked(whole, d)
			} else {
				p.stopsOn(syscall.SIGTERM)
			}

			r := rand.New(rand.NewPCG(uint64(*damages), uint64(len(t.Name()))))
			outcomes := map[bool]int{}
			for _, file := range storedFiles(t, whole) {
				ways := slices.Repeat(append(harms, "remove"), *damages)
				if *damages == 1 && (testing.Short() || !strings.HasSuffix(file, ".blk")) {
					ways = []string{ways[r.IntN(len(ways))]}
				}
				for _, how := range ways {
					data := copyOf(t, whole)
					if how == "remove" {
						must(t, os.Remove(filepath.Join(data, file)))
					} else {
						rewrite(t, filepath.Join(data, file), func(sound []byte) []byte { return harm(r, sound, how) })
					}
					t.Run(how+" "+file, func(t *testing.T) { outcomes[isRightOrRefused(t, data, figures, closes)]++ })
				}
			}
			t.Logf("%d starts gave the right figures, and %d were refused", outcomes[true], outcomes[false])
		})
	}
}

// isRightOrRefused starts a processor, and reports whether it became ready.
func isRightOrRefused(t *testing.T, data string, figures output, closes map[string]output) (ready bool) {
	p := startProcessor(t, "--data", data, "--snapshot-every=0")
	if p.prints(`as the primary|keyrate: `) == "keyrate: " {
		p.exits(1).prints(`(?s)The ways on.*gap in the log`)
		return false
	}
	js := connect(t, p.ready().url())
	wantSame(t, "the figures", withoutHeader(deskRisk(t, js)), figures)
	first := float64(logState(t, js).FirstSeq)
	eventually(t, "the closes are those that there were, but for any from before the log's start", func() bool {
		got := storedCloses(t, js, math.MaxInt)
		for subject, want := range closes {
			if one, stored := got[subject]; !reflect.DeepEqual(one, want) && (stored || want["seq"].(float64) > first) {
				return false
			}
		}
		return len(got) <= len(closes)
	})
	return true
}
