package live

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/keyrate/keyrate/messages"
)

func parse(t *testing.T, format string, args ...any) *Message {
	t.Helper()
	m, err := readMessage(fmt.Appendf(nil, format, args...))
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func diagnostic(t *testing.T, code, status, instrument string) *Message {
	return parse(t, `{"kind":"diagnostic","epoch":"e","code":%q,"status":%q,"instrument":%q}`, code, status, instrument)
}

// copyOf is what a client makes of the batches.
type copyOf map[condition]*Message

func (c copyOf) apply(batch Batch) {
	if batch.Reset {
		clear(c)
	}
	for _, m := range batch.Messages {
		if m.cleared {
			delete(c, m.condition)
		} else if m.Kind != messages.KindDiagnostic || !m.isNotice() {
			c[m.condition] = m
		}
	}
}

func TestReadersOfEverySpeedEndWithTheSameState(t *testing.T) {
	random, b, want := rand.New(rand.NewPCG(5, 6)), newBoard(), copyOf{}
	paces := []int{1, 7, 900, 3 * maxPassing}
	readers, copies, resets := map[int]*Reader{}, map[int]copyOf{}, map[int]int{}
	for _, pace := range paces {
		readers[pace], copies[pace] = &Reader{board: b}, copyOf{}
	}
	for seq := range 3*maxPassing + 1 {
		id := fmt.Sprint(random.IntN(20))
		m := diagnostic(t, []string{"no_price", "invalid_event"}[random.IntN(2)], []string{"raised", "cleared"}[random.IntN(2)], id)
		if random.IntN(4) == 0 {
			m = parse(t, `{"kind":"portfolio","epoch":"e","seq":%d,"portfolio":%q}`, seq, id)
			b.putRisk(id, m)
		} else {
			b.putDiagnostic(m)
		}
		want.apply(Batch{Messages: []*Message{m}})
		for _, pace := range paces {
			if seq%pace != 0 {
				continue
			}
			batch := readers[pace].Next()
			if batch.Reset {
				resets[pace]++
			}
			copies[pace].apply(batch)
			if !maps.Equal(copies[pace], want) {
				t.Fatalf("after %d messages, the reader at pace %d has another state", seq, pace)
			}
		}
	}
	if resets[900] != 1 || resets[3*maxPassing] != 2 || b.entries.Len() > maxPassing+40 {
		t.Errorf("resets by pace: %v; the board keeps %d messages", resets, b.entries.Len())
	}
}

func show(batch Batch) string {
	shown := []string{fmt.Sprint(batch.Reset)}
	for _, m := range batch.Messages {
		shown = append(shown, m.condition.portfolio+m.condition.instrument+map[bool]string{true: "-"}[m.cleared])
	}
	return strings.Join(shown, " ")
}

func TestWhatAReaderIsTold(t *testing.T) {
	b := newBoard()
	reader := &Reader{board: b}
	expect := func(when, want string) {
		t.Helper()
		if got := show(reader.Next()); got != want {
			t.Errorf("%s: got %q, want %q", when, got, want)
		}
	}
	expect("at the start", "true")
	more := reader.Next().More
	for seq := range 3 {
		b.putRisk("p", parse(t, `{"kind":"portfolio","epoch":"e","seq":%d,"portfolio":"p"}`, seq))
	}
	<-more
	b.putDiagnostic(diagnostic(t, "no_price", "raised", "A"))
	b.putDiagnostic(diagnostic(t, "no_price", "cleared", "A"))
	expect("risk is conflated, and diagnostics are not", "false p A A-")

	_ = b.reconcile(func() ([]*Message, error) {
		b.putDiagnostic(diagnostic(t, "no_price", "cleared", "B"))
		b.putDiagnostic(diagnostic(t, "no_price", "raised", "C"))
		return []*Message{diagnostic(t, "no_price", "raised", "B"), diagnostic(t, "no_price", "raised", "D")}, nil
	})
	expect("the stream overtakes the list", "false B- C D")
	_ = b.reconcile(func() ([]*Message, error) { return []*Message{diagnostic(t, "no_price", "raised", "D")}, nil })
	expect("a condition has gone unannounced", "true p D")
	b.keepRisk(nil)
	expect("the stream was purged", "true D")
	b.putRisk("q", parse(t, `{"kind":"portfolio","epoch":"new","portfolio":"q"}`))
	expect("the log was replaced", "true q")
}

func TestAnyKindBecomesOneLineOfJSON(t *testing.T) {
	for payload, want := range map[string]string{
		"{\"kind\":\"later\",\n \"x\":[1.5,null]}":      `{"kind":"later","x":[1.5,null]}`,
		"\x82\xa4kind\xa5later\xa1x\x92\x01\xa3a\n\xff": "{\"kind\":\"later\",\"x\":[1,\"a\\u000a\ufffd\"]}",
		`{"kind":"a\nevent: status"}`:                   "",
		`{"kind":"portfolio"`:                           "",
		``:                                              "",
	} {
		m, err := readMessage([]byte(payload))
		if (err != nil) != (want == "") || err == nil && string(m.JSON()) != want {
			t.Errorf("%q gives %v, %v", payload, m, err)
		}
	}
}
