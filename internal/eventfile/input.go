package eventfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
)

// input is a file or standard input, which can be read ahead and then rewound.
type input struct {
	name   string
	stream io.Reader // nil until opened
	file   *os.File  // nil for standard input
	spool  *spool    // what was read ahead from a stream that cannot seek

	regular bool    // a file, so reading it never waits
	known   bool    // whether it is a sheet has been found out
	ready   []entry // not nil if it stands for sheets, which are read whole
}

// inputs checks every path first, so that a mistyped one stops the work before it starts.
func inputs(paths []string, stdin io.Reader) ([]*input, error) {
	var all []*input
	for _, path := range paths {
		if path == "-" {
			if stdin == nil {
				return nil, errors.New("standard input (-) can be read only once")
			}
			all, stdin = append(all, &input{name: "stdin", stream: stdin}), nil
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
	in.spool = &spool{from: stream}
	read(in.spool)
	in.stream, err = in.spool.rewind()
	if err != nil {
		return fmt.Errorf("%s: %w", in.name, err)
	}
	return nil
}

func (in *input) close() (err error) {
	if in.file != nil {
		err = in.file.Close()
	}
	if in.spool != nil && in.spool.file != nil {
		err = errors.Join(err, in.spool.file.Close())
		_ = os.Remove(in.spool.file.Name()) // gone already, except on Windows
	}
	in.stream, in.file, in.spool = nil, nil, nil
	return err
}

const (
	spoolMemoryBytes = 4 << 20
	maxSpoolBytes    = 4 << 30
)

// spool keeps what is read through it: in memory, and then in a temporary file.
type spool struct {
	from   io.Reader
	memory []byte
	file   *os.File
	size   int64 // of the file
	err    error
}

func (s *spool) Read(p []byte) (n int, _ error) {
	n, s.err = s.from.Read(p)
	if err := s.keep(p[:n]); err != nil {
		s.err = fmt.Errorf("looking ahead for the first time: %w", err)
	}
	return n, s.err
}

func (s *spool) keep(p []byte) (err error) {
	if len(s.memory) < spoolMemoryBytes {
		s.memory = append(s.memory, p...)
		return nil
	}
	if s.size += int64(len(p)); s.size > maxSpoolBytes {
		return fmt.Errorf("none within the limit of %d GiB; give the first event a time, or read from a file", maxSpoolBytes>>30)
	}
	if s.file == nil {
		if s.file, err = os.CreateTemp("", "keyrate-*"); err != nil {
			return err
		}
		_ = os.Remove(s.file.Name()) // so that a killed process leaves nothing behind
	}
	_, err = s.file.Write(p)
	return err
}

func (s *spool) rewind() (io.Reader, error) {
	parts := []io.Reader{bytes.NewReader(s.memory)}
	if s.file != nil {
		parts = append(parts, io.NewSectionReader(s.file, 0, s.size))
	}
	if s.err == nil {
		parts = append(parts, s.from)
	} else if !errors.Is(s.err, io.EOF) {
		return nil, s.err
	}
	return io.MultiReader(parts...), nil
}
