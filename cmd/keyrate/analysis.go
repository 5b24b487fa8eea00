package main

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"strconv"
	"strings"

	"github.com/keyrate/keyrate/internal/query"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

// analyse puts a request to a query and prints the reply, as it came if the format is "json".
// One that needs no book is answered here, so it needs no processor either.
func analyse[Request, Reply any](f *bookFlags, name, format string, request Request, needsBook bool, show func(*Reply) string) error {
	text, err := json.Marshal(request)
	if err != nil {
		return err
	}
	question := func(ask asker) error {
		text, err := ask(name, text)
		if err != nil {
			return err
		}
		if format == "json" {
			_, err = fmt.Printf("%s\n", text)
			return err
		}
		var reply Reply
		if err = json.Unmarshal(text, &reply); err == nil {
			_, err = fmt.Print(show(&reply))
		}
		return err
	}
	if needsBook || len(f.Files) > 0 {
		return f.withBook(question)
	}
	return question(func(name string, request []byte) ([]byte, error) {
		return query.Answer(state.New(state.Options{}), name, request)
	})
}

// readInput returns a small file, or standard input for "-", without any byte order mark.
func readInput(path string) (string, error) {
	in := os.Stdin
	if path != "-" {
		var err error
		if in, err = os.Open(path); err != nil {
			return "", err
		}
		defer in.Close()
	}
	text, err := io.ReadAll(io.LimitReader(in, messages.MaxMessageBytes+1))
	if len(text) > messages.MaxMessageBytes {
		return "", fmt.Errorf("%s is over the limit of %d MiB", path, messages.MaxMessageBytes>>20)
	}
	return strings.TrimPrefix(string(text), "\uFEFF"), err
}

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

// cutLast splits NAME=VALUE where the name may itself have the sign.
func cutLast(text, sign string) (name, value string, found bool) {
	i := strings.LastIndex(text, sign)
	if i < 0 {
		return "", text, false
	}
	return text[:i], text[i+len(sign):], true
}

// payment is [DATE=]AMOUNT.
type payment struct {
	date   string
	amount float64
}

func (p *payment) UnmarshalText(text []byte) (err error) {
	date, amount, _ := cutLast(string(text), "=")
	p.date = strings.TrimSpace(date)
	p.amount, err = parseFinite(amount)
	return err
}

// withFile adds the rows of a CSV file, if one is named: an amount, or a date and an amount.
func withFile(payments []payment, path string) ([]payment, error) {
	if path == "" {
		return payments, nil
	}
	text, err := readInput(path)
	if err != nil {
		return nil, err
	}
	rows := csv.NewReader(strings.NewReader(text))
	for first := true; ; first = false {
		row, err := rows.Read()
		if errors.Is(err, io.EOF) {
			return payments, nil
		} else if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		line, _ := rows.FieldPos(0)
		var p payment
		switch err := p.UnmarshalText([]byte(strings.Join(row, "="))); {
		case len(row) > 2:
			return nil, fmt.Errorf("%s:%d: there are %d columns; give the date, then the amount", path, line, len(row))
		case err == nil:
			payments = append(payments, p)
		case !first || strings.ContainsAny(strings.Join(row, ""), "0123456789"): // else it is the headings
			return nil, fmt.Errorf("%s:%d: %w; write amounts as -1234.5", path, line, err)
		}
	}
}
