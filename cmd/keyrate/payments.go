package main

import (
	"os"
	"strings"

	"github.com/keyrate/keyrate/internal/files/sheet"
)

// payment is [DATE=]AMOUNT.
type payment sheet.Payment

func (p *payment) UnmarshalText(text []byte) (err error) {
	date, amount, _ := cutLast(string(text), "=")
	p.Date = strings.TrimSpace(date)
	p.Amount, err = parseFinite(amount)
	return err
}

// withPayments adds the rows of a sheet, if one is named.
func (f *fileFlags) withPayments(payments []payment, path string) ([]payment, error) {
	if path == "" {
		return payments, nil
	}
	reader, err := sheet.New(f.Sheets, os.Stderr)
	if err != nil {
		return nil, err
	}
	in, err := openInput(path)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	rows, err := reader.Payments(path, in)
	for _, p := range rows {
		payments = append(payments, payment(p))
	}
	return payments, err
}
