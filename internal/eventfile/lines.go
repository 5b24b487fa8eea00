package eventfile

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"unicode"

	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/keyrate/keyrate/messages"
)

const readBytes = 64 << 10

// asUTF8 tells UTF-16 and UTF-32 by their byte-order mark or, since an event
// file starts with ASCII, by where the zero bytes are.
func asUTF8(from io.Reader) (*bufio.Reader, error) {
	raw := bufio.NewReaderSize(from, readBytes)
	head, err := raw.Peek(4)
	if errors.Is(err, io.EOF) {
		raw = bufio.NewReader(bytes.NewReader(head)) // a terminal ends only once
	} else if err != nil {
		return nil, err
	}
	shape := bytes.Clone(head)
	for i, c := range shape {
		if c > 0 && c < 0x80 {
			shape[i] = 'a'
		}
	}
	var text io.Reader
	switch s := string(shape); {
	case s == "\xff\xfe\x00\x00", s == "a\x00\x00\x00":
		text = utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM).NewDecoder().Reader(raw)
	case s == "\x00\x00\xfe\xff", s == "\x00\x00\x00a":
		text = utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM).NewDecoder().Reader(raw)
	case bytes.HasPrefix(shape, []byte("\xff\xfe")), s == "a\x00a\x00":
		text = utf16.UTF16(utf16.LittleEndian, utf16.IgnoreBOM).NewDecoder().Reader(raw)
	case bytes.HasPrefix(shape, []byte("\xfe\xff")), s == "\x00a\x00a":
		text = utf16.UTF16(utf16.BigEndian, utf16.IgnoreBOM).NewDecoder().Reader(raw)
	default:
		return raw, nil
	}
	return bufio.NewReaderSize(text, readBytes), nil
}

// lines splits text at LF, CRLF or CR, and never waits for more than the line it returns.
type lines struct {
	text     *bufio.Reader
	number   int
	overlong bool // the line was cut at the limit of a message
	afterCR  bool
	ended    bool
	line     []byte
}

func newLines(from io.Reader) (*lines, error) {
	text, err := asUTF8(from)
	return &lines{text: text}, err
}

// padding includes the byte-order marks of joined files and the end mark of DOS.
func padding(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' || r == 0x1a }

// next returns the next line that is not blank, valid until the next call.
func (l *lines) next() ([]byte, error) {
	for !l.ended {
		if err := l.read(); err != nil {
			return nil, err
		}
		if line := bytes.TrimFunc(l.line, padding); len(line) > 0 || l.overlong {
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
		if l.overlong = l.overlong || len(l.line)+len(part) > messages.MaxMessageBytes; !l.overlong {
			l.line = append(l.line, part...)
		}
		if done || l.afterCR {
			_, _ = l.text.Discard(len(part) + 1)
			return nil
		}
		_, _ = l.text.Discard(len(part))
	}
}
