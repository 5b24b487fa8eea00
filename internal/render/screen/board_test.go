package screen

import (
	"strings"
	"testing"
)

func TestTheBoardShowsOnlyWhatIsCurrentAndWanted(t *testing.T) {
	board := NewBoard([]string{"a", "b"}, func() string { return "" })
	shows := func(want string, payloads ...string) {
		t.Helper()
		for _, payload := range payloads {
			board.Receive("subject", []byte(payload))
		}
		v := board.view()
		var got []string
		for _, p := range v.portfolios {
			got = append(got, p.Portfolio)
		}
		for _, d := range v.diagnostics {
			got = append(got, string(d.Code))
		}
		if text := strings.Join(got, " ") + "; " + v.waiting; text != want {
			t.Errorf("got %q, want %q", text, want)
		}
	}
	shows("a b; ", `{"kind":"portfolio","epoch":"old","portfolio":"a"}`, `{"kind":"portfolio","epoch":"old","portfolio":"b"}`)
	shows("b; nothing published yet for a", `{"kind":"portfolio","epoch":"new","portfolio":"b"}`)
	board.Keep(func(string) bool { return false })
	shows("ours unreadable_output; nothing published yet for a, b",
		`{"kind":"diagnostic","code":"ours","portfolio":"a"}`, `{"kind":"diagnostic","code":"theirs","portfolio":"c"}`, `{`)
}
