package screen

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"golang.org/x/term"
)

const (
	// The alternate screen, with no cursor and no wrapping; then the reverse.
	enterScreen = "\x1b[?1049h\x1b[?25l\x1b[?7l"
	leaveScreen = "\x1b[0m\x1b[?7h\x1b[?25h\x1b[?1049l"
)

func showTable(ctx context.Context, board *Board, options Options) error {
	ctx, quit := context.WithCancel(ctx)
	defer quit()
	moves := make(chan int)
	stdin := int(os.Stdin.Fd())
	if saved, err := term.MakeRaw(stdin); err == nil {
		defer func() { _ = term.Restore(stdin, saved) }()
		go readKeys(ctx, moves, quit)
	}
	fmt.Print(enterScreen)
	defer fmt.Print(leaveScreen)

	f := frame{Options: options, colour: os.Getenv("NO_COLOR") == ""}
	ticker := time.NewTicker(refresh)
	defer ticker.Stop()
	var shown []string
	for {
		width, height, err := term.GetSize(int(os.Stdout.Fd()))
		if err != nil || width <= 0 || height <= 0 {
			width, height = 80, 24
		}
		if width != f.width || height != f.height {
			f.width, f.height, shown = width, height, nil
		}
		if lines := f.draw(board.view(), time.Now()); !slices.Equal(lines, shown) {
			if _, err := fmt.Print(repaint(shown, lines)); err != nil {
				return err
			}
			shown = lines
		}
		select {
		case <-ctx.Done():
			return nil
		case move := <-moves:
			f.selected += move
		case <-ticker.C:
		}
	}
}

// repaint rewrites only the lines that differ, which avoids flicker.
func repaint(shown, lines []string) string {
	var out strings.Builder
	for i, line := range lines {
		if i >= len(shown) || shown[i] != line {
			fmt.Fprintf(&out, "\x1b[%d;1H\x1b[K%s", i+1, line)
		}
	}
	return out.String()
}

func readKeys(ctx context.Context, moves chan<- int, quit func()) {
	const ctrlC, ctrlD = 3, 4
	keys := make([]byte, 64)
	for {
		n, err := os.Stdin.Read(keys)
		if err != nil {
			return
		}
		move := 0
		for _, key := range keys[:n] {
			switch key {
			case 'q', 'Q', ctrlC, ctrlD:
				quit()
				return
			case 'k', 'A': // an arrow key's sequence ends in A for up and B for down
				move--
			case 'j', 'B':
				move++
			}
		}
		select {
		case moves <- move:
		case <-ctx.Done():
			return
		}
	}
}
