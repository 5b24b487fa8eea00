package coded

import (
	"encoding/json"
	"errors"
	"fmt"
	"testing"
)

func TestTheCodeOutlivesWrapping(t *testing.T) {
	wrapped := fmt.Errorf("candidates: %w", Infeasible.Errorf("%q has matured", "T2"))
	if code := Of(wrapped); code != Infeasible || code.Status() != 422 {
		t.Errorf("got %q, with status %d", code, code.Status())
	}
	if Of(nil) != "" || Of(errors.New("plain")) != "" || Code("later").Status() != 0 {
		t.Error("a code or a status was made up")
	}
}

func TestTheBodyHasOnlyWhatIsSet(t *testing.T) {
	for want, e := range map[string]*Error{
		`{"error":"later","code":"busy"}`:                  Busy.Errorf("later"),
		`{"error":"no","code":"bad_request","field":"at"}`: BadRequest.Errorf("no").At("at"),
	} {
		got, err := json.Marshal(e)
		if err != nil || string(got) != want {
			t.Errorf("got %s, %v; want %s", got, err, want)
		}
	}
}
