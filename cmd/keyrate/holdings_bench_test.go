package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/keyrate/keyrate/internal/files/eventfile"
	"github.com/keyrate/keyrate/internal/files/sheet"
)

// BenchmarkHoldings takes a dated sheet with terms and prices from its file to the messages that publish sends.
func BenchmarkHoldings(b *testing.B) {
	paceGC()
	for _, rows := range []int{20_000, 200_000} {
		b.Run(fmt.Sprint(rows), func(b *testing.B) {
			path := holdingsFile(b, rows)
			options := eventfile.Options{History: true, Sheets: sheet.Options{Set: []sheet.Pair{{Name: "convention", Value: "US corp"}}}}
			for b.Loop() {
				r, err := options.OpenRaw([]string{path}, nil)
				for err == nil {
					_, err = r.Next()
				}
				if !errors.Is(err, io.EOF) {
					b.Fatal(err)
				}
			}
			var memory runtime.MemStats
			runtime.ReadMemStats(&memory)
			b.ReportMetric(float64(memory.Sys>>20), "peak-MiB")
		})
	}
}

func holdingsFile(b *testing.B, rows int) string {
	var text strings.Builder
	text.WriteString("As of,2026-03-24\nCUSIP,Name,Sector,Coupon (%),Maturity,Par Value,Price\n")
	for i := range rows {
		fmt.Fprintf(&text, "Z%08d,ISSUER %d,Sector %d,%.3f,\"Feb 15, %d\",\"%d,000.00\",%.3f\n", i, i%5000, i%20, 2+float64(i%33)/8, 2027+i%30, 1+i%900, 94+float64(i%1100)/100)
	}
	path := filepath.Join(b.TempDir(), "holdings.csv")
	if err := os.WriteFile(path, []byte(text.String()), 0o600); err != nil {
		b.Fatal(err)
	}
	return path
}
