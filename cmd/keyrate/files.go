package main

import (
	"io"
	"os"

	"github.com/keyrate/keyrate/internal/eventfile"
	"github.com/keyrate/keyrate/internal/sheet"
)

// fileFlags say how to read sheets, for every command that takes files.
type fileFlags struct {
	Sheets sheet.Options `embed:"" group:"CSV, TSV and Excel files"`
}

// open gives the steps of any mix of event files and sheets. What it decides about a sheet goes to notes.
func (f *fileFlags) open(paths []string, _ io.Writer) (*eventfile.Reader, error) {
	return eventfile.Open(paths, os.Stdin)
}
