package screen

import (
	"context"
	"os"
	"time"

	"golang.org/x/term"
)

const refresh = 100 * time.Millisecond

// Options say what surrounds the figures.
type Options struct {
	Title string
	Hint  string // a line under the title, such as how to connect
}

// Show displays a board on standard output until ctx ends or the user quits.
func Show(ctx context.Context, board *Board, options Options) error {
	if term.IsTerminal(int(os.Stdout.Fd())) && os.Getenv("TERM") != "dumb" {
		if restore, ok := enableEscapes(os.Stdout); ok {
			defer restore()
			return showTable(ctx, board, options)
		}
	}
	return showLines(ctx, os.Stdout, board, options)
}
