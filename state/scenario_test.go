package state_test

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

// desk drives a book with JSON, as a publisher would.
type desk struct {
	t    *testing.T
	book *state.Book
	now  time.Time
	said []messages.Diagnostic
}

func newDesk(t *testing.T) *desk {
	return &desk{t: t, book: state.New(state.Options{Instruments: true, Closes: true}), now: time.Date(2025, 1, 15, 12, 0, 0, 0, time.UTC)}
}

func (d *desk) send(kind, payload string) {
	step := messages.Decode(messages.Kind(kind), []byte(payload))
	step.Seq, step.Time = d.book.Seq()+1, d.now
	d.said = append(d.said, d.book.Apply(step)...)
}

// wire returns an output as a subscriber would see it.
func wire(t *testing.T, o messages.Output) map[string]any {
	t.Helper()
	var fields map[string]any
	if err := json.Unmarshal(messages.JSON.AppendOutput(nil, o), &fields); err != nil {
		t.Fatal(err)
	}
	return fields
}

// TestScenarios runs the files that testdata/scenarios/README.md describes.
func TestScenarios(t *testing.T) {
	files, _ := filepath.Glob("../testdata/scenarios/*.txt")
	if len(files) == 0 {
		t.Fatal("no scenarios")
	}
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			text, err := os.ReadFile(file)
			if err != nil {
				t.Fatal(err)
			}
			s := scenario{desk: newDesk(t), latest: map[string]map[string]any{}}
			for n, line := range strings.Split(string(text), "\n") {
				line = strings.TrimSpace(line)
				if line == "" || line[0] == '#' {
					continue
				}
				for _, problem := range s.run(line) {
					t.Errorf("%s:%d: %s", file, n+1, problem)
				}
			}
		})
	}
}

type scenario struct {
	*desk
	latest  map[string]map[string]any
	changed []string
	closes  []messages.Attribution
}

func (s *scenario) run(line string) []string {
	word, rest, _ := strings.Cut(line, " ")
	switch word {
	case "at":
		var err error
		if s.now, err = time.Parse(time.RFC3339, rest); err != nil {
			s.t.Fatal(err)
		}
	case "said":
		var got []string
		for _, d := range s.said {
			about := strings.Fields(d.Portfolio + " " + d.Instrument + " " + d.Curve + " " + d.Limit + " " + d.Field)
			sign := map[messages.Status]string{messages.StatusRaised: "+", messages.StatusCleared: "-"}[d.Status]
			got = append(got, fmt.Sprintf("%s%s(%s)", sign, d.Code, strings.Join(about, ",")))
		}
		s.said = nil
		return differ(strings.Join(got, " "), rest)
	case "changed":
		return differ(strings.Join(s.changed, " "), rest)
	case "due":
		due, _ := s.book.Due()
		return differ(due.UTC().Format(time.RFC3339), rest)
	case "want":
		words := strings.Fields(rest)
		return check(s.latest[words[0]], words[1:])
	case "detail", "explained", "closed":
		words := strings.Fields(rest)
		return check(wire(s.t, s.ask(word, words[0])), words[1:])
	default:
		s.send(word, rest)
		s.changed = nil
		changes := s.book.Changes()
		for _, p := range changes.Portfolios {
			s.latest[p.Portfolio], s.changed = wire(s.t, &p), append(s.changed, p.Portfolio)
		}
		for _, in := range changes.Instruments {
			s.latest[in.Instrument], s.changed = wire(s.t, &in), append(s.changed, in.Instrument)
		}
	}
	return nil
}

func differ(got, want string) []string {
	if got != want {
		return []string{fmt.Sprintf("got %q, want %q", got, want)}
	}
	return nil
}

func (s *scenario) ask(what, id string) messages.Output {
	portfolio, noPortfolio := s.book.PortfolioDetail(id, messages.Horizon{})
	instrument, noInstrument := s.book.InstrumentDetail(id, messages.Horizon{})
	attribution, unexplained := s.book.Attribution(id)
	s.closes = append(s.closes, s.book.Closes()...)
	switch {
	case what == "detail" && noPortfolio == nil:
		return &portfolio
	case what == "detail" && noInstrument == nil:
		return &instrument
	case what == "explained" && unexplained == nil:
		return &attribution
	}
	for _, closed := range slices.Backward(s.closes) {
		if what == "closed" && closed.Portfolio == id {
			return &closed
		}
	}
	s.t.Fatalf("there is no %s %s", what, id)
	return nil
}

func check(output map[string]any, pairs []string) (problems []string) {
	if output == nil {
		return []string{"it was never published"}
	}
	for _, pair := range pairs {
		path, want, _ := strings.Cut(pair, "=")
		var got any = output
		for step := range strings.SplitSeq(path, ".") {
			switch node := got.(type) {
			case map[string]any:
				got = node[step]
			case []any:
				i, _ := strconv.Atoi(step)
				got = node[i]
			}
		}
		number, isNumber := got.(float64)
		if x, err := strconv.ParseFloat(want, 64); isNumber && err == nil && math.Abs(number-x) <= 1e-9*max(1, math.Abs(x)) {
			continue
		}
		if text, _ := json.Marshal(got); strings.ReplaceAll(string(text), `"`, "") != want {
			problems = append(problems, fmt.Sprintf("%s is %s, want %s", path, text, want))
		}
	}
	return problems
}
