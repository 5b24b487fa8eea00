package state_test

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"strconv"
	"testing"
	"time"

	"github.com/keyrate/keyrate/internal/base/shareddata"
)

// The reference CPI on the first of a month is the fixing of three months before. Over a base of 1, the index ratio is the reference CPI.
func TestReferenceCPIMatchesTheTreasurys(t *testing.T) {
	file, err := os.Open(shareddata.Path(t, "files/tips-reference-cpi.csv"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	d, published := newDesk(t), map[time.Time]float64{}
	for _, row := range rows[1:] {
		day, _ := time.Parse(time.DateOnly, row[0])
		published[day], _ = strconv.ParseFloat(row[1], 64)
		if day.Day() == 1 {
			d.send("fixing", fmt.Sprintf(`{"index":"CPI","date":%q,"value":%s}`, day.AddDate(0, -3, 0).Format(time.DateOnly), row[1]))
		}
	}
	d.send("instrument", `{"id":"L","type":"linker","index":"CPI","base_index":1,"maturity":"2030-01-15","coupon_rate":0,"coupon_freq":1,"day_count":"30/360"}`)
	d.send("price", `{"instrument":"L","price":100}`)
	matched := 0
	for day, want := range published {
		if first := day.AddDate(0, 0, 1-day.Day()); published[first] == 0 || published[first.AddDate(0, 1, 0)] == 0 {
			continue
		}
		d.send("clock", fmt.Sprintf(`{"date":%q}`, day.Format(time.DateOnly)))
		if got := float64(*d.book.Instruments()[0].IndexRatio); math.Abs(got-want) > 1e-9 {
			t.Errorf("%s: %v, but %v was published", day.Format(time.DateOnly), got, want)
		}
		matched++
	}
	t.Logf("%d days", matched)
	if matched < 10_000 {
		t.Errorf("only %d days were checked", matched)
	}
}
