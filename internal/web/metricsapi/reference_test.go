package metricsapi

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"maps"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/keyrate/keyrate/internal/base/shareddata"
)

var service = Service{Version: "v1", Log: slog.New(slog.DiscardHandler)}

// tree is a JSON object. Answers are read as a client would, and not into the server's own types.
type tree = map[string]any

func read(t testing.TB, text string) (parsed tree) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &parsed); err != nil {
		t.Fatalf("%v in %.300s", err, text)
	}
	return parsed
}

func encode(request tree) []byte {
	body, _ := json.Marshal(request)
	return body
}

func call(t *testing.T, route func(context.Context, []byte) ([]byte, error), request tree) tree {
	t.Helper()
	answer, err := route(t.Context(), encode(request))
	if err != nil {
		t.Fatal(err)
	}
	return read(t, string(answer))
}

func lines(t *testing.T, path string) (all []tree) {
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	for line := range bytes.Lines(data) {
		all = append(all, read(t, string(line)))
	}
	return all
}

func first(answer tree, list string) tree { return answer[list].([]any)[0].(tree) }

// relative is the tolerance of a figure by its path. The reference takes KRDs and
// effective convexity from differences, whose error is what the wider ones allow for.
func relative(path string, want float64) float64 {
	switch {
	case strings.Contains(path, ".kr01."):
		return 2e-5 * max(100, math.Abs(want))
	case strings.Contains(path, ".krd."), strings.Contains(path, "duration_effective"):
		return 2e-5 * max(1, math.Abs(want))
	case strings.HasSuffix(path, "effectiveConvexity"):
		return 1e-6 * math.Abs(want)
	}
	return 1e-8 * max(1, math.Abs(want))
}

// match wants all that want has to be in got.
func match(t *testing.T, path string, got, want any, tolerance func(string, float64) float64) {
	t.Helper()
	switch want := want.(type) {
	case tree:
		object, _ := got.(tree)
		for name := range want {
			if _, has := object[name]; !has {
				t.Errorf("%s lacks %s", path, name)
				continue
			}
			match(t, path+"."+name, object[name], want[name], tolerance)
		}
	case []any:
		list, _ := got.([]any)
		if len(list) != len(want) {
			t.Errorf("%s is %.400v, want %d members", path, fmt.Sprint(got), len(want))
			return
		}
		for i := range want {
			match(t, fmt.Sprintf("%s[%d]", path, i), list[i], want[i], tolerance)
		}
	case float64:
		if number, ok := got.(float64); !ok || math.Abs(number-want) > tolerance(path, want) {
			t.Errorf("%s is %v, want %v", path, got, want)
		}
	default:
		if got != want {
			t.Errorf("%s is %v, want %v", path, got, want)
		}
	}
}

func TestAnswersMatchQuantLib(t *testing.T) {
	for _, c := range lines(t, "testdata/quantlib.jsonl") {
		t.Run(c["name"].(string), func(t *testing.T) {
			request, expect := c["request"].(tree), c["expect"].(tree)
			if c["route"] == "portfolio" {
				match(t, "", call(t, service.Portfolio, request), expect, relative)
				return
			}
			match(t, "", call(t, service.Risk, request), expect, relative)
			for fields, got := range map[string]tree{
				"convexity dv01 macaulayDuration modifiedDuration pv01 version": call(t, service.Duration, request),
				"convexity version": call(t, service.Convexity, request),
			} {
				if names := strings.Join(slices.Sorted(maps.Keys(got)), " "); names != fields {
					t.Errorf("the answer has %s, want %s", names, fields)
				}
				expect["version"] = "v1"
				match(t, "", expect, got, relative)
			}
		})
	}
}

// requestFor puts a case of events in a request's words.
func requestFor(c tree) tree {
	instrument := maps.Clone(c["instrument"].(tree))
	maps.Copy(instrument, c["price"].(tree))
	instrument["instrumentId"], instrument["face"] = instrument["id"], 100
	delete(instrument, "id")
	delete(instrument, "instrument")
	switch instrument["type"] {
	case "floater":
		instrument["is_floater"], instrument["coupon_rate"] = true, instrument["current_rate"]
		delete(instrument, "type")
		delete(instrument, "current_rate")
	case "linker":
		instrument["is_linker"] = true
	}
	request := tree{
		"as_of": c["date"], "instruments": []any{instrument}, "curve": c["curve"], "fixings": c["fixings"],
		"settings": c["settings"], "key_rates": tree{"tenors": c["key_rates"]},
	}
	if c["curve"] == nil {
		request["measures"] = tree{"ytm": true, "dv01": true, "duration": []any{"macaulay", "modified"}}
	}
	return request
}

func TestEveryTypeOfBondMatchesItsReference(t *testing.T) {
	for _, name := range []string{"quantlib", "floaters", "callables", "treasury-tips", "treasury-bills", "schedules", "markets", "mortgages"} {
		t.Run(name, func(t *testing.T) {
			for _, c := range lines(t, shareddata.Path(t, "cases/"+name+".jsonl")) {
				answer := call(t, service.Portfolio, requestFor(c))
				got, want := first(answer, "instruments"), c["expect"].(tree)
				for _, detail := range []string{"spread_duration", "option_value", "vega", "par_kr01"} {
					delete(want, detail)
				}
				match(t, c["name"].(string), got, want, func(path string, want float64) float64 {
					given := c["tolerance"]
					if byField, ok := given.(tree); ok {
						given = byField[path[strings.LastIndexByte(path, '.')+1:]]
					}
					if tolerance, ok := given.(float64); ok {
						return tolerance
					}
					return relative(path, want)
				})
				match(t, c["name"].(string), answer["portfolio"], tree{"mv_total": got["mv"], "dv01_total": got["dv01"]}, relative)
			}
		})
	}
}
