package main

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net"
	"os"
	"strconv"
	"strings"

	"github.com/keyrate/keyrate/internal/bus/dial"
	"github.com/keyrate/keyrate/internal/files/sheet"
	"github.com/keyrate/keyrate/internal/store"
	"github.com/keyrate/keyrate/messages"
)

const (
	usualListen = "127.0.0.1:4222"
	usualData   = "keyrate-data"
	usualHTTP   = "127.0.0.1:8080"
)

// address is HOST:PORT.
type address string

func (a *address) UnmarshalText(text []byte) error {
	host, port, err := net.SplitHostPort(string(text))
	if _, badPort := strconv.ParseUint(port, 10, 16); err != nil || badPort != nil {
		return fmt.Errorf("%q is not HOST:PORT with a port from 0 to 65535", text)
	}
	if host == "localhost" {
		host = "127.0.0.1"
	}
	*a = address(net.JoinHostPort(host, port))
	return nil
}

// needs refuses to offer an address to other machines, unless it is guarded by what cure names.
func (a address) needs(guarded bool, cure string) error {
	host, port, _ := net.SplitHostPort(string(a))
	if a == "" || guarded || net.ParseIP(host).IsLoopback() {
		return nil
	}
	return fmt.Errorf("%q is not a loopback address, and would be open to anyone; use 127.0.0.1:%s%s", a, port, cure)
}

// prefix starts every subject and stream name.
type prefix struct {
	name     string
	subjects messages.Subjects
}

func (p *prefix) UnmarshalText(text []byte) (err error) {
	p.name = string(text)
	p.subjects, err = messages.NewSubjects(p.name)
	return err
}

type prefixFlag struct {
	Prefix prefix `default:"keyrate" help:"The start of every subject and stream name."`
}

// natsURLs is checked after parsing, because the parser quotes a variable that it
// rejects, password and all.
type natsURLs string

func (n natsURLs) check() error {
	if _, err := dial.Parse(string(n)); err != nil {
		return fmt.Errorf("--nats: %w", err)
	}
	return nil
}

func (n natsURLs) checkIfGiven() error {
	if n == "" {
		return nil
	}
	return n.check()
}

func (n natsURLs) servers(access dial.Access) dial.Servers {
	servers, _ := dial.Parse(string(n)) // Validate has checked it
	servers.Access = access
	return servers
}

// clientFlags find a running processor.
type clientFlags struct {
	NATS natsURLs `name:"nats" default:"nats://${listen}" placeholder:"URL[,URL]" help:"The broker. Default: ${default}."`
	prefixFlag
	dial.Access `group:"Access"`
}

func (c *clientFlags) Validate() error { return cmp.Or(c.NATS.check(), c.Check()) }

func (c *clientFlags) connect() (store.Conn, error) { return c.NATS.servers(c.Access).Once() }

func checkReplicas(replicas int, outside natsURLs) error {
	if replicas < 1 || replicas > 5 || replicas > 1 && outside == "" {
		return errors.New("--replicas is 1 to 5, and over 1 needs an outside cluster named by --nats")
	}
	return nil
}

func rejected(count int) error {
	switch count {
	case 0:
		return nil
	case 1:
		return errors.New("1 event was rejected")
	}
	return fmt.Errorf("%d events were rejected", count)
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
	*s = share(x)
	if err != nil {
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

type logFlag struct {
	LogFormat string `default:"text" enum:"text,json" help:"The form of the log on standard error: text or json."`
}

func (f logFlag) logger() *slog.Logger {
	if f.LogFormat == "json" {
		return slog.New(slog.NewJSONHandler(os.Stderr, nil))
	}
	return textLogger()
}

func textLogger() *slog.Logger { return slog.New(slog.NewTextHandler(os.Stderr, nil)) }
