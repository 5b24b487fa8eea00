package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/keyrate/keyrate/internal/analysis/query"
	"github.com/keyrate/keyrate/internal/bus/client"
	"github.com/keyrate/keyrate/internal/render/display"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

// bookFlags say which book a command asks about: the one that some files leave, or a running processor's.
// Embed it after the command's own positional arguments.
type bookFlags struct {
	Files []string `arg:"" optional:"" name:"file" help:"Events or sheets to build the book from; - is standard input. With none, the processor at --nats is asked."`
	clientFlags
	fileFlags
}

// asker puts a JSON request to a named query.
type asker func(name string, request []byte) ([]byte, error)

// withBook runs a command's questions. Events of the files that are rejected are printed, and make the command fail afterwards.
// Questions that need no book are answered here on an empty one, so they need no processor either.
func (f *bookFlags) withBook(needed bool, format string, questions func(asker) error) error {
	if len(f.Files) == 0 && needed {
		nc, err := f.connect()
		if err != nil {
			return err
		}
		defer nc.Close()
		// This also gives a processor that has just been started a moment to catch up.
		warnIfPinned(client.AwaitPrimary(nc.Conn, f.Prefix.subjects, 0), format)
		return questions(func(name string, request []byte) ([]byte, error) {
			return client.Query(context.Background(), nc.Conn, f.Prefix.subjects, name, request)
		})
	}
	book := state.New(state.Options{})
	invalid, err := f.applyFiles(book, f.Files)
	if err != nil {
		return err
	}
	return errors.Join(questions(func(name string, request []byte) ([]byte, error) { return query.Answer(book, name, request) }), rejected(invalid))
}

// warnIfPinned heads a table with the warning, and keeps it out of what a program reads.
func warnIfPinned(processor *messages.Heartbeat, format string) {
	warning, out := display.Pinned(time.Now(), processor), os.Stderr
	if format == "table" {
		out = os.Stdout
	}
	if warning != "" {
		fmt.Fprintln(out, warning)
	}
}

// analyse puts a request to a query and prints the reply.
func analyse[Request, Reply any](f *bookFlags, name, format string, request Request, needsBook bool, show func(*Reply) string) error {
	return f.withBook(needsBook, format, func(ask asker) error { return printReply(ask, name, format, request, show) })
}

// printReply prints a query's reply, as it came if the format is "json".
func printReply[Request, Reply any](ask asker, name, format string, request Request, show func(*Reply) string) error {
	text, err := json.Marshal(request)
	if err == nil {
		text, err = ask(name, text)
	}
	if err != nil {
		return err
	}
	if format == "json" {
		_, err = fmt.Printf("%s\n", text)
		return err
	}
	var reply Reply
	if err := json.Unmarshal(text, &reply); err != nil {
		return err
	}
	_, err = fmt.Print(show(&reply))
	return err
}
