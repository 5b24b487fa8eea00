package eventfile

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/keyrate/keyrate/internal/base/spool"
	"github.com/keyrate/keyrate/internal/files/sheet"
)

// input is a file or standard input, which can be read ahead and then rewound.
type input struct {
	name   string
	stream io.Reader    // nil until opened
	file   *os.File     // nil for standard input
	ahead  []*lookahead // what each preview read from a stream that cannot seek

	regular bool         // a file, so reading it never waits
	known   bool         // whether it is a sheet has been found out
	ready   []entry      // not nil if it stands for sheets, which are read whole
	steps   []sheet.Step // the sheets' steps, which follow ready and are decoded as they are taken
}

// inputs checks every path first, so that a mistyped one stops the work before it starts.
func inputs(paths []string, stdin io.Reader, stdinName string) ([]*input, error) {
	var all []*input
	for _, path := range paths {
		if path == "-" {
			if stdin == nil {
				return nil, errors.New("standard input (-) can be read only once")
			}
			all, stdin = append(all, &input{name: stdinName, stream: stdin}), nil
			continue
		}
		info, err := os.Stat(path)
		if err != nil {
			return nil, fmt.Errorf("cannot read %s: %w", path, errors.Unwrap(err))
		} else if info.IsDir() {
			return nil, fmt.Errorf("%s is a directory; name the files in it", path)
		}
		all = append(all, &input{name: path, regular: info.Mode().IsRegular()})
	}
	return all, nil
}

func (in *input) open() (io.Reader, error) {
	if in.stream == nil {
		file, err := os.Open(in.name)
		if err != nil {
			return nil, err
		}
		in.stream, in.file = file, file
	}
	return in.stream, nil
}

// preview lets read see the start of the input without using it up.
func (in *input) preview(read func(io.Reader)) error {
	stream, err := in.open()
	if err != nil {
		return err
	}
	if in.file != nil {
		if info, err := in.file.Stat(); err == nil && info.Mode().IsRegular() {
			read(io.NewSectionReader(in.file, 0, info.Size()))
			return in.close()
		}
	}
	ahead := &lookahead{from: stream, kept: spool.Spool{InMemory: spoolMemoryBytes}}
	in.ahead = append(in.ahead, ahead)
	read(ahead)
	in.stream, err = ahead.rewind()
	if err != nil {
		return fmt.Errorf("%s: %w", in.name, err)
	}
	return nil
}

func (in *input) close() (err error) {
	if in.file != nil {
		err = in.file.Close()
	}
	for _, ahead := range in.ahead {
		err = errors.Join(err, ahead.kept.Close())
	}
	in.stream, in.file, in.ahead = nil, nil, nil
	return err
}

const (
	spoolMemoryBytes = 4 << 20
	maxSpoolBytes    = 4 << 30
)

// lookahead keeps what is read through it.
type lookahead struct {
	from io.Reader
	kept spool.Spool
	size int64
	err  error
}

func (l *lookahead) Read(p []byte) (n int, _ error) {
	n, l.err = l.from.Read(p)
	l.size += int64(n)
	if l.size > maxSpoolBytes {
		l.err = fmt.Errorf("looking ahead for the first time: none within the limit of %d GiB; give the first event a time, or read from a file", maxSpoolBytes>>30)
	} else if _, err := l.kept.Write(p[:n]); err != nil {
		l.err = fmt.Errorf("looking ahead for the first time: %w", err)
	}
	return n, l.err
}

func (l *lookahead) rewind() (io.Reader, error) {
	kept, err := l.kept.Reader()
	switch {
	case l.err == nil:
		return io.MultiReader(kept, l.from), err
	case errors.Is(l.err, io.EOF):
		return kept, err
	}
	return nil, l.err
}
