package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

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
func (f *bookFlags) withBook(questions func(asker) error) error {
	if len(f.Files) == 0 {
		nc, err := f.connect()
		if err != nil {
			return err
		}
		defer nc.Close()
		return questions(func(name string, request []byte) ([]byte, error) {
			return client.Query(context.Background(), nc, f.Prefix.subjects, name, request)
		})
	}
	book := state.New(state.Options{})
	invalid, err := f.fold(book, f.Files)
	if err != nil {
		return err
	}
	return errors.Join(questions(func(name string, request []byte) ([]byte, error) { return query.Answer(book, name, request) }), rejected(invalid))
}

// fold applies files to a book, and counts the events that it rejects.
func (f *fileFlags) fold(book *state.Book, paths []string) (invalid int, err error) {
	source, err := f.open(paths, os.Stderr)
	if err != nil {
		return 0, err
	}
	defer source.Close()
	for {
		step, err := source.Next()
		if errors.Is(err, io.EOF) {
			return invalid, nil
		} else if err != nil {
			return invalid, err
		}
		for _, d := range book.Apply(step) {
			if d.Code == messages.CodeInvalidEvent {
				invalid++
			}
			if d.Code == messages.CodeInvalidEvent || d.Code == messages.CodeUnknownField {
				fmt.Fprintln(os.Stderr, display.Diagnostic(&d))
			}
		}
	}
}
