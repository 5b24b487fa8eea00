package state_test

import (
	"os"
	"testing"

	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

// The snapshot has no dates of trades, so the migration must work out which are today's.
func TestYesterdaysHoldingsKeepTheTradesOfAnOlderSnapshot(t *testing.T) {
	snapshot, err := os.ReadFile("../testdata/format2/traded")
	if err != nil {
		t.Fatal(err)
	}
	d := newDesk(t)
	if d.book, err = state.Restore(snapshot, state.Options{}); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		kind, event string
		face        messages.Number
		said        messages.Code
	}{
		{"position", `{"portfolio":"p","instrument":"A","face":1000,"as_of":"2025-01-13"}`, 1230, messages.CodeOutOfOrder},
		{"position", `{"portfolio":"p","instrument":"A","face":1200,"as_of":"2025-01-14"}`, 1230, ""},
		{"trade", `{"id":"yesterday","portfolio":"p","instrument":"A","face":200,"trade_date":"2025-01-14"}`, 1230, ""},
		{"trade", `{"id":"today","portfolio":"p","instrument":"A","face":50,"trade_date":"2025-01-15"}`, 1250, ""},
		{"instrument", `{"id":"A","patch":true,"convention":"UST","meta":{"sector":"Note"}}`, 1250, ""},
	} {
		d.said = nil
		d.send(c.kind, c.event)
		var said messages.Code
		for _, diagnostic := range d.said {
			said += diagnostic.Code
		}
		p, err := d.book.PortfolioDetail("p", messages.Horizon{})
		if err != nil || p.Holdings[0].Face != c.face || said != c.said || p.CS01 != 0 {
			t.Fatalf("after %s: %+v, said %q, %v", c.event, p.Holdings, said, err)
		}
	}
}
