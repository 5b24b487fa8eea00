package screen

import (
	"context"
	"fmt"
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

// age says how long ago a moment was, in its largest unit.
func age(then, now time.Time) string {
	switch d := max(0, now.Sub(then)); {
	case d < 2*time.Minute:
		return fmt.Sprintf("%ds", d/time.Second)
	case d < 2*time.Hour:
		return fmt.Sprintf("%dm", d/time.Minute)
	case d < 48*time.Hour:
		return fmt.Sprintf("%dh", d/time.Hour)
	default:
		return fmt.Sprintf("%dd", d/(24*time.Hour))
	}
}
