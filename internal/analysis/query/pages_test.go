package query

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/messages"
)

const twoLists = `{"kind":"k","seq":1,"a":[{"n":1},{"n":2},{"n":3}],"mv":5,"b":[{"n":4},{"n":5}]`

func TestPagesOfAnySizeJoinToTheReply(t *testing.T) {
	for pageBytes := range 200 {
		pager := NewPager(0, pageBytes)
		got, err := Collect([]byte("{}"), func(payload []byte) (page []byte, total string, err error) {
			if request, _ := Read(payload, messages.JSON); request.Cursor != "" {
				page, err = pager.Page(request.Cursor)
			} else {
				page, err = pager.First([]byte(twoLists+"}"), "e")
			}
			return page, "", err
		})
		if err != nil || string(got) != twoLists+`,"epoch":"e"}` || pager.bytes != 0 {
			t.Fatalf("pages of %d bytes give %s, %v, and %d bytes are kept", pageBytes, got, err, pager.bytes)
		}
	}
}

func TestStandingPagesOfAnySizeJoinToTheList(t *testing.T) {
	standing := make([]messages.Diagnostic, 7)
	for i := range standing {
		standing[i].Instrument = fmt.Sprint("bond", i)
	}
	var want string
	for _, pageBytes := range []int{1 << 20, 500, 1} {
		got, err := Collect([]byte("{}"), func(payload []byte) ([]byte, string, error) {
			var request struct{ Offset uint }
			err := json.Unmarshal(payload, &request)
			return StandingPage(standing, request.Offset, "e", pageBytes), fmt.Sprint(len(standing)), err
		})
		if want == "" {
			want = string(got)
		}
		if err != nil || string(got) != want || strings.Count(want, "bond") != len(standing) {
			t.Errorf("pages of %d bytes give %s, %v", pageBytes, got, err)
		}
	}
}

func TestAnUnreadPageGoesAfterAMinute(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		pager := NewPager(0, 1)
		text, _ := pager.First([]byte(twoLists+"}"), "e")
		var first struct{ Next string }
		if err := json.Unmarshal(text, &first); err != nil || first.Next == "" {
			t.Fatalf("the first page is %s: %v", text, err)
		}
		time.Sleep(keepPages + time.Second) // on the test's own clock
		_, err := pager.Page(first.Next)
		if coded.Of(err) != coded.NotFound || pager.bytes != 0 {
			t.Errorf("got %v, and %d bytes are kept", err, pager.bytes)
		}
	})
}
