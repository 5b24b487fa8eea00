package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/keyrate/keyrate/internal/files/sheet"
)

func parseFinite(text string) (float64, error) {
	x, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
		return 0, fmt.Errorf("%q is not a number", text)
	}
	return x, nil
}

// share is a decimal, or a percentage with its sign.
type share float64

func (s *share) UnmarshalText(text []byte) error {
	digits, percent := strings.CutSuffix(string(text), "%")
	if percent {
		digits += "e-2" // dividing would round twice
	}
	x, err := parseFinite(digits)
	if *s = share(x); err != nil {
		return fmt.Errorf("%q is not a decimal or a percentage", text)
	}
	return nil
}

// payment is [DATE=]AMOUNT.
type payment sheet.Payment

func (p *payment) UnmarshalText(text []byte) (err error) {
	date, amount, _ := cutLast(string(text), "=")
	p.Date = strings.TrimSpace(date)
	p.Amount, err = parseFinite(amount)
	return err
}

// cutLast splits NAME=VALUE where the name may itself have the sign.
func cutLast(text, sign string) (name, value string, found bool) {
	i := strings.LastIndex(text, sign)
	if i < 0 {
		return "", text, false
	}
	return text[:i], text[i+len(sign):], true
}
