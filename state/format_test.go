package state_test

import (
	"encoding/json"
	"math"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

// alike allows for the last bits, which may differ on the processor that made the snapshot.
func alike(x, y any) bool { return alikeWithin(1e-9, x, y) }

// alikeWithin compares numbers to a share of their size, or of 1.
func alikeWithin(share float64, x, y any) bool {
	switch x := x.(type) {
	case float64:
		y, ok := y.(float64)
		return ok && math.Abs(x-y) <= share*max(1, math.Abs(x))
	case map[string]any:
		y, _ := y.(map[string]any)
		for key := range x {
			if !alikeWithin(share, x[key], y[key]) {
				return false
			}
		}
		return len(x) == len(y)
	case []any:
		y, _ := y.([]any)
		for i := range min(len(x), len(y)) {
			if !alikeWithin(share, x[i], y[i]) {
				return false
			}
		}
		return len(x) == len(y)
	}
	return x == y
}

func TestEveryFormatStillOpens(t *testing.T) {
	t.Parallel()
	t.Run("1", func(t *testing.T) { checkFormat(t, "format1/snapshot", "format1/log.jsonl", false) })
	if testing.Short() {
		return
	}
	t.Run("2", func(t *testing.T) { checkFormat(t, "format2/snapshot", "format2/log.jsonl", true) })
	t.Run("3", func(t *testing.T) { checkFormat(t, "format3/snapshot", "format2/log.jsonl", true) })
	t.Run("4", func(t *testing.T) { checkFormat(t, "format4/snapshot", "format4/log.jsonl", true) })
	t.Run("5", func(t *testing.T) { checkFormat(t, "format5/snapshot", "format5/log.jsonl", true) })
	t.Run("6", func(t *testing.T) { checkFormat(t, "format6/snapshot", "format6/log.jsonl", true) })
	t.Run("7", func(t *testing.T) { checkFormat(t, "format7/snapshot", "format7/log.jsonl", true) })
}

func checkFormat(t *testing.T, snapshotFile, logFile string, attribution bool) {
	snapshot, err := os.ReadFile("../testdata/" + snapshotFile)
	if err != nil {
		t.Fatal(err)
	}
	restored, err := state.Restore(snapshot, state.Options{Closes: true})
	if err != nil || restored.Seq() != 180 {
		t.Fatal(err)
	}
	log, err := os.ReadFile("../testdata/" + logFile)
	if err != nil {
		t.Fatal(err)
	}
	whole := state.New(state.Options{Closes: true})
	if snapshotFile < "format4" { // its version had none of these checks, which the log's absurd moves would set off
		off := messages.Decode(messages.KindSettings, []byte(`{"quote_window":"off","curve_jump_bp":"off","spread_jump_bp":"off"}`))
		off.Time = time.Date(2025, 3, 3, 9, 0, 0, 0, time.UTC)
		whole.Apply(off)
		off.Seq = restored.Seq()
		restored.Apply(off)
	}
	for line := range strings.Lines(string(log)) {
		var msg struct {
			Seq     uint64
			Time    time.Time
			Subject string
			Data    []byte
		}
		if err := json.Unmarshal([]byte(line), &msg); err != nil {
			t.Fatal(err)
		}
		step := messages.Decode(messages.Subjects{}.KindOf(msg.Subject), msg.Data)
		step.Seq, step.Time = msg.Seq, msg.Time
		if step.Items[0].Invalid != nil {
			t.Errorf("message %d: %v", msg.Seq, step.Items[0].Invalid)
		}
		said := whole.Apply(step)
		if msg.Seq < restored.Seq() {
			continue
		}
		if msg.Seq > restored.Seq() && !reflect.DeepEqual(restored.Apply(step), said) {
			t.Errorf("message %d gives other diagnostics after the snapshot", msg.Seq)
		}
		got, want := restored.Portfolios(), whole.Portfolios()
		if len(got) != len(want) || len(want) == 0 {
			t.Fatalf("%d portfolios, want %d", len(got), len(want))
		}
		for i := range want {
			if !alike(wire(t, &got[i]), wire(t, &want[i])) {
				t.Fatalf("at %d: got %+v\nwant %+v", msg.Seq, got[i], want[i])
			}
		}
		explained, all := restored.AllAttributions(), whole.AllAttributions()
		if attribution && (len(explained) != len(all) || msg.Seq == 180 && len(all) == 0) {
			t.Fatalf("at %d: %d attributions, want %d", msg.Seq, len(explained), len(all))
		}
		for i := 0; attribution && i < len(all); i++ {
			if all[i].Final && snapshotFile < "format5" {
				withoutDV01(&explained[i], &all[i])
			}
			if all[i].Final && snapshotFile < "format7" || snapshotFile < "format5" {
				withoutDV01Change(&explained[i], &all[i])
			}
			// A callable's stored value was summed in another order, and its last digit on a million shows in an effect of 0.
			if !alikeWithin(1e-8, wire(t, &explained[i]), wire(t, &all[i])) {
				t.Fatalf("at %d: got %v\nwant %v", msg.Seq, wire(t, &explained[i]), wire(t, &all[i]))
			}
		}
	}
}

// withoutDV01 is for a stored close, which keeps the DV01 that it had before the yields of Bunds and bills were corrected.
func withoutDV01(closes ...*messages.Attribution) {
	for _, c := range closes {
		c.DV01, c.Groups = 0, slices.Clone(c.Groups)
		for i := range c.Groups {
			c.Groups[i].DV01 = 0
		}
	}
}

// withoutDV01Change is for a close that was stored before DV01 was explained. It is also for the older formats' open day: they
// did not say what was held without a price, and one has a change of the settings since the close, which a migration cannot undo.
func withoutDV01Change(closes ...*messages.Attribution) {
	for _, c := range closes {
		c.OpeningDV01, c.DV01Change, c.Groups = nil, nil, slices.Clone(c.Groups)
		for i := range c.Groups {
			c.Groups[i].OpeningDV01, c.Groups[i].DV01Change = nil, nil
		}
	}
}
