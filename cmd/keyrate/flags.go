package main

import (
	"errors"
	"fmt"
	"net"
	"strconv"

	"github.com/keyrate/keyrate/internal/dial"
	"github.com/keyrate/keyrate/messages"
)

const (
	usualListen = "127.0.0.1:4222"
	usualHTTP   = "127.0.0.1:8080"
)

// address is a loopback HOST:PORT. Nothing that keyrate serves asks for
// credentials, so it is not offered to other machines.
type address string

func (a *address) UnmarshalText(text []byte) error {
	host, port, err := net.SplitHostPort(string(text))
	if _, badPort := strconv.ParseUint(port, 10, 16); err != nil || badPort != nil {
		return fmt.Errorf("%q is not HOST:PORT with a port from 0 to 65535", text)
	}
	if host == "localhost" {
		host = "127.0.0.1"
	}
	if !net.ParseIP(host).IsLoopback() {
		return fmt.Errorf("%q is not a loopback address, and keyrate serves without credentials; use 127.0.0.1:%s", text, port)
	}
	*a = address(net.JoinHostPort(host, port))
	return nil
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
	if _, err := n.servers(); err != nil {
		return fmt.Errorf("--nats: %w", err)
	}
	return nil
}

func (n natsURLs) servers() (dial.Servers, error) { return dial.Parse(string(n)) }

// clientFlags find a running processor.
type clientFlags struct {
	NATS natsURLs `name:"nats" default:"nats://${listen}" placeholder:"URL[,URL]" help:"The broker. Default: ${default}."`
	prefixFlag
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
