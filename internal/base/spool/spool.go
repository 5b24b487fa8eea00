// Package spool holds bytes to be read back once: the first in memory, and the rest in a temporary file.
package spool

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
)

// Spool is written, read and then closed.
type Spool struct {
	InMemory int // the most bytes held there

	memory bytes.Buffer
	file   *os.File
}

func (s *Spool) Write(p []byte) (int, error) {
	if s.file == nil {
		if s.memory.Len()+len(p) <= s.InMemory {
			return s.memory.Write(p)
		}
		file, err := os.CreateTemp("", "keyrate-")
		if err != nil {
			return 0, fmt.Errorf("this much needs a temporary file: %w", err)
		}
		s.file = file
		// Where an open file can be removed, an interrupted run then leaves nothing behind.
		_ = os.Remove(file.Name())
	}
	return s.file.Write(p)
}

// Reader returns all that was written.
func (s *Spool) Reader() (io.Reader, error) {
	if s.file == nil {
		return &s.memory, nil
	}
	_, err := s.file.Seek(0, io.SeekStart)
	return io.MultiReader(&s.memory, s.file), err
}

// Close removes the file.
func (s *Spool) Close() error {
	if s.file == nil {
		return nil
	}
	closed := s.file.Close()
	if err := os.Remove(s.file.Name()); !errors.Is(err, os.ErrNotExist) {
		return errors.Join(closed, err)
	}
	return closed
}
