package main

import (
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/keyrate/keyrate/internal/base/shareddata"
)

// treasuryDay returns a day of US Treasury events, and its closing rollups by QuantLib.
func treasuryDay(t *testing.T) (path string, expected []output) {
	must(t, json.Unmarshal([]byte(readFile(t, shareddata.Path(t, "treasuries-2026-03-24.expected.json"))), &expected))
	return shareddata.Path(t, "treasuries-2026-03-24.jsonl"), expected
}

func matchRollups(t *testing.T, got map[any]output, expected []output) {
	t.Helper()
	if len(got) != len(expected) || len(got) == 0 {
		t.Fatalf("%d portfolios, want %d", len(got), len(expected))
	}
	for _, want := range expected {
		match(t, fmt.Sprint(want["portfolio"]), map[string]any(got[want["portfolio"]]), map[string]any(want))
	}
}

func match(t *testing.T, path string, got, want any) {
	t.Helper()
	switch want := want.(type) {
	case map[string]any:
		fields, _ := got.(map[string]any)
		for name, value := range want {
			match(t, path+"."+name, fields[name], value)
		}
	case []any:
		groups, _ := got.([]any)
		if len(groups) != len(want) {
			t.Fatalf("%s: %d groups, want %d", path, len(groups), len(want))
		}
		key := func(group any) any { return group.(map[string]any)["key"] }
		for _, group := range want {
			i := slices.IndexFunc(groups, func(g any) bool { return reflect.DeepEqual(key(g), key(group)) })
			if i < 0 {
				t.Fatalf("%s: no group %v", path, key(group))
			}
			match(t, fmt.Sprint(path, key(group)), groups[i], group)
		}
	case float64:
		tolerance := 1e-6 * math.Abs(want)
		if strings.Contains(path, ".kr01.") {
			tolerance = 1e-4 * max(1, math.Abs(want))
		} else if strings.Contains(path, ".krd.") || strings.HasSuffix(path, ".duration_effective") {
			tolerance = 1e-4
		}
		if value, ok := got.(float64); !ok || math.Abs(value-want) > tolerance {
			t.Errorf("%s = %v, want %v", path, got, want)
		}
	default:
		if got != want {
			t.Errorf("%s = %v, want %v", path, got, want)
		}
	}
}

func replayed(t *testing.T, path string) map[any]output {
	rollups := map[any]output{}
	for _, rollup := range jsonLines(t, keyrate(t, "replay", "--format=json", path).exits(0).stdout.String(), "portfolio") {
		rollups[rollup["portfolio"]] = rollup
	}
	return rollups
}

func TestTreasuryDayByReplay(t *testing.T) {
	t.Parallel()
	path, expected := treasuryDay(t)
	matchRollups(t, replayed(t, path), expected)
}

func TestTreasuryDayByPublish(t *testing.T) {
	t.Parallel()
	path, expected := treasuryDay(t)
	offline := replayed(t, path)
	for _, encoding := range []string{"msgpack", "json"} {
		for _, where := range []string{"embedded", "outside"} {
			t.Run(encoding+"/"+where, func(t *testing.T) {
				args := []string{"--encoding", encoding}
				if where == "outside" {
					args = append(args, "--nats", newOutside(t).start().url())
				}
				url := startProcessor(t, args...).ready().url()
				nc := connect(t, url).Conn()
				subscription, err := nc.SubscribeSync("keyrate.risk.portfolio.*")
				must(t, err)
				must(t, nc.Flush())
				keyrate(t, "publish", "--nats", url, path).exits(0).prints("published 1146, up to seq 1146")

				// A portfolio is final once it has the figures that the replay ended with.
				live, final := map[any]output{}, map[any]bool{}
				for len(final) < len(expected) {
					msg, err := subscription.NextMsg(patience)
					must(t, err)
					if !strings.Contains(msg.Header.Get("Content-Type"), encoding) {
						t.Fatalf("Content-Type is %q", msg.Header.Get("Content-Type"))
					}
					rollup := decode(t, msg.Header, msg.Data)
					id := rollup["portfolio"]
					live[id] = rollup
					if rollup["mv"] == offline[id]["mv"] && rollup["dv01"] == offline[id]["dv01"] {
						final[id] = true
					}
				}
				matchRollups(t, live, expected)
			})
		}
	}
}
