package spool

import (
	"io"
	"os"
	"testing"
)

func TestSpoolKeepsOrderPastItsMemory(t *testing.T) {
	s := &Spool{InMemory: 5}
	for _, part := range []string{"abc", "defg", "h"} {
		if _, err := io.WriteString(s, part); err != nil {
			t.Fatal(err)
		}
	}
	reader, err := s.Reader()
	if err != nil {
		t.Fatal(err)
	}
	if got, err := io.ReadAll(reader); string(got) != "abcdefgh" {
		t.Errorf("read %q, %v", got, err)
	}
	if err := s.Close(); err != nil {
		t.Error(err)
	}
	if _, err := os.Stat(s.file.Name()); err == nil {
		t.Error("the file is left behind")
	}
}
