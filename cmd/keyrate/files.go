package main

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/keyrate/keyrate/internal/base/charset"
	"github.com/keyrate/keyrate/internal/files/eventfile"
	"github.com/keyrate/keyrate/internal/files/sheet"
	"github.com/keyrate/keyrate/internal/render/display"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

// fileFlags say how to read sheets, for every command that takes files.
type fileFlags struct {
	Sheets sheet.Options `embed:"" group:"CSV, TSV and Excel files"`
}

func (f *fileFlags) options(notes io.Writer) eventfile.Options {
	return eventfile.Options{Sheets: f.Sheets, Notes: notes}
}

// open gives the steps of any mix of event files and sheets. What it decides about a sheet goes to
// standard error. Like --help, a dry run that succeeds ends the process, so no command can act on it.
func (f *fileFlags) open(paths []string) (*eventfile.Reader, error) {
	if f.Sheets.DryRun {
		if err := f.dryRun(paths); err != nil {
			return nil, err
		}
		os.Exit(0)
	}
	return f.options(os.Stderr).Open(paths, os.Stdin)
}

// eachStep visits every step of a reader, and closes it.
func eachStep(source *eventfile.Reader, visit func(messages.Step)) error {
	defer source.Close()
	for {
		step, err := source.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		visit(step)
	}
}

// applyFiles applies any files to a book, and counts the events that it rejects.
func (f *fileFlags) applyFiles(book *state.Book, paths []string) (invalid int, err error) {
	if len(paths) == 0 {
		return 0, nil
	}
	source, err := f.open(paths)
	if err != nil {
		return 0, err
	}
	err = eachStep(source, func(step messages.Step) {
		for _, d := range book.Apply(step) {
			if d.Code == messages.CodeInvalidEvent {
				invalid++
			}
			if d.Code == messages.CodeInvalidEvent || d.Code == messages.CodeUnknownField {
				fmt.Fprintln(os.Stderr, display.Diagnostic(&d))
			}
		}
	})
	if err == nil {
		source.Reconcile(eventfile.HoldingsIn(book))
	}
	return invalid, err
}

// dryRun prints how the files are read, and what events they give.
func (f *fileFlags) dryRun(paths []string) error {
	options := f.options(os.Stdout)
	options.NoBook = true
	source, err := options.Open(paths, os.Stdin)
	if err != nil {
		return err
	}
	counts, invalid := map[messages.Kind]int{}, 0
	err = eachStep(source, func(step messages.Step) {
		for i := range step.Items {
			if item := &step.Items[i]; item.Invalid == nil {
				counts[item.Kind]++
			} else {
				invalid++
				fmt.Println(eventfile.Refusal(item))
			}
		}
	})
	if err != nil {
		return err
	}
	fmt.Print("dry run, so nothing is done with these events:")
	for _, kind := range slices.Sorted(maps.Keys(counts)) {
		fmt.Printf(" %s %d", kind, counts[kind])
	}
	fmt.Println()
	return rejected(invalid)
}

// openInput opens a file, or standard input for "-".
func openInput(path string) (*os.File, error) {
	if path == "-" {
		return os.Stdin, nil
	}
	return os.Open(path)
}

// readInput returns a small text file as UTF-8, without any byte order mark.
func readInput(path string) (string, error) {
	in, err := openInput(path)
	if err != nil {
		return "", err
	}
	defer in.Close()
	text, err := io.ReadAll(io.LimitReader(in, messages.MaxMessageBytes+1))
	if len(text) > messages.MaxMessageBytes {
		return "", fmt.Errorf("%s is over the limit of %d MiB", path, messages.MaxMessageBytes>>20)
	}
	if wide := charset.Wide(text); wide != nil && err == nil {
		text, err = wide.NewDecoder().Bytes(text)
	}
	return strings.TrimPrefix(string(text), "\uFEFF"), err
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
