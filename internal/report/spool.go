package report

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
)

// spool holds bytes to be read back once: in memory up to a limit, and the rest
// in a temporary file.
type spool struct {
	limit  int
	memory bytes.Buffer
	file   *os.File
}

func (s *spool) Write(p []byte) (int, error) {
	if s.file == nil {
		if s.memory.Len()+len(p) <= s.limit {
			return s.memory.Write(p)
		}
		file, err := os.CreateTemp("", "keyrate-report-")
		if err != nil {
			return 0, fmt.Errorf("a report this long needs a temporary file: %w", err)
		}
		s.file = file
		// Where an open file can be removed, an interrupted run then leaves nothing behind.
		_ = os.Remove(file.Name())
	}
	return s.file.Write(p)
}

func (s *spool) reader() (io.Reader, error) {
	if s.file == nil {
		return &s.memory, nil
	}
	_, err := s.file.Seek(0, io.SeekStart)
	return io.MultiReader(&s.memory, s.file), err
}

func (s *spool) discard() error {
	if s.file == nil {
		return nil
	}
	closed := s.file.Close()
	if err := os.Remove(s.file.Name()); !errors.Is(err, os.ErrNotExist) {
		return errors.Join(closed, err)
	}
	return closed
}
