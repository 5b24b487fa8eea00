package consumer

import (
	"fmt"
	"testing"
	"time"

	"github.com/keyrate/keyrate/messages"
)

func TestClosesSurviveADownSpellAndExpire(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	closed := func(date string) *messages.Attribution {
		a, _ := r.retained("keyrate.risk.close.desk." + date).(*messages.Attribution)
		return a
	}
	r.send("clock", `{"date":"2025-06-02"}`)
	r.tick(80)
	r.send("clock", `{"date":"2025-06-03"}`)
	last := r.tick(81)
	r.send("clock", `{"date":"2025-06-04"}`)
	r.send("clock", `{"date":"2025-06-05"}`)
	r.start(Config{})
	r.eventually("both dates have closed", func() bool { return closed("2025-06-03") != nil && closed("2025-06-04") != nil })
	if a := closed("2025-06-03"); a.Seq != last || !a.Final || a.Amount.Total < 9999.999 || a.Amount.Total > 10000.001 {
		t.Errorf("%+v", a)
	}

	r.send("clock", `{"date":"2026-07-09"}`)
	r.eventually("the close of 401 days ago is gone", func() bool { return closed("2025-06-03") == nil })
	if closed("2025-06-04") == nil {
		t.Error("the close of 400 days ago is gone too")
	}

	r.send("clock", `{"date":"2025-06-05"}`)
	r.eventually("the date of the last close retracts the day's attribution", func() bool {
		a, _ := r.retained("keyrate.risk.attribution.desk").(*messages.Attribution)
		return a != nil && a.From == 0 && a.Amount.Total.IsNull()
	})
}

func TestASlipOfTheYearExpiresNoClose(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	today := messages.DateOf(time.Now().UTC())
	r.send("instrument", fmt.Sprintf(`{"id":"Z","patch":true,"maturity":%q}`, today+5000))
	for _, date := range []messages.Date{today - 2, today - 1, today, today + 3650} {
		r.send("clock", fmt.Sprintf(`{"date":%q}`, date))
		r.tick(80)
	}
	r.start(Config{})
	r.eventually("today has closed", func() bool { return r.retained(fmt.Sprint("keyrate.risk.close.desk.", today)) != nil })
	last := r.tick(81) // its rollup comes after the round that would have expired them
	r.eventually("the tick is published", func() bool { return r.retained("keyrate.risk.portfolio.desk").Head().Seq >= last })
	if r.retained(fmt.Sprint("keyrate.risk.close.desk.", today-1)) == nil {
		t.Error("yesterday's close is gone")
	}
}
