package eventfile

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"unicode"

	"github.com/keyrate/keyrate/internal/base/charset"
	"github.com/keyrate/keyrate/messages"
)

const readBytes = 64 << 10

// lines splits text at LF, CRLF or CR, and never waits for more than the line it returns.
type lines struct {
	text     *bufio.Reader
	number   int
	overlong bool // the line was cut at the limit of a message
	afterCR  bool
	ended    bool
	line     []byte
	spread
}

// newLines reads UTF-8, UTF-16 or UTF-32.
func newLines(from io.Reader) (*lines, error) {
	text := bufio.NewReaderSize(from, readBytes)
	head, err := text.Peek(4)
	if errors.Is(err, io.EOF) {
		text = bufio.NewReader(bytes.NewReader(head)) // a terminal ends only once
	} else if err != nil {
		return nil, err
	}
	if wide := charset.Wide(head); wide != nil {
		text = bufio.NewReaderSize(wide.NewDecoder().Reader(text), readBytes)
	}
	return &lines{text: text}, nil
}

// padding includes the byte-order marks of joined files and the end mark of DOS.
func padding(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' || r == 0x1a }

// remark is a comment, or the fence of a block that was copied from a page.
func remark(line []byte) bool {
	return bytes.HasPrefix(line, []byte("//")) || bytes.HasPrefix(line, []byte("#")) || bytes.HasPrefix(line, []byte("```"))
}

// next returns the next line that is not blank or a remark, valid until the next call.
func (l *lines) next() ([]byte, error) {
	for !l.ended {
		if err := l.read(); err != nil {
			return nil, err
		}
		if line := bytes.TrimFunc(l.line, padding); len(line) > 0 && !remark(line) || l.overlong {
			return line, nil
		}
	}
	return nil, io.EOF
}

func (l *lines) read() error {
	l.number++
	l.line, l.overlong = l.line[:0], false
	for {
		if _, err := l.text.Peek(1); errors.Is(err, io.EOF) {
			l.ended = true
			return nil
		} else if err != nil {
			return err
		}
		// A small window keeps the search for LF short in a file that has none.
		chunk, _ := l.text.Peek(min(l.text.Buffered(), 1024))
		if l.afterCR && chunk[0] == '\n' {
			l.afterCR = false
			_, _ = l.text.Discard(1)
			continue
		}
		part, _, done := bytes.Cut(chunk, []byte{'\n'})
		part, _, l.afterCR = bytes.Cut(part, []byte{'\r'})
		l.overlong = l.overlong || len(l.line)+len(part) > messages.MaxMessageBytes
		if !l.overlong {
			l.line = append(l.line, part...)
		}
		if done || l.afterCR {
			_, _ = l.text.Discard(len(part) + 1)
			return nil
		}
		_, _ = l.text.Discard(len(part))
	}
}
