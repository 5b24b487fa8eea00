// Package backup copies a log, its snapshots and its closes to one file and back, with JetStream's own API.
//
// The file is a zip archive. It has an entry for each stream, as the server gave it, and manifest.json.
package backup

import (
	"archive/tar"
	"archive/zip"
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path"
	"time"

	"github.com/klauspost/compress/s2"
	"github.com/nats-io/nats-server/v2/server/archive"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/internal/store"
	"github.com/keyrate/keyrate/messages"
)

const (
	manifestName = "manifest.json"
	format       = 1
	// No manifest of ours comes near this.
	maxManifestBytes = 16 << 20
)

// Manifest says what a backup holds. Its fields are stored, so their JSON names must not change.
type Manifest struct {
	Format     int         `json:"format"`
	Taken      time.Time   `json:"taken"`
	Server     string      `json:"server"` // the version of the one connected to
	Prefix     string      `json:"prefix"`
	Origin     string      `json:"origin"`
	Generation int64       `json:"generation"`
	GivenUp    store.Spans `json:"given_up"`
	Streams    []Stream    `json:"streams"`
}

// Stream is what the server said of a stream when it began to give it.
type Stream struct {
	Config jetstream.StreamConfig `json:"config"`
	State  jetstream.StreamState  `json:"state"`
}

// Log returns the state of the log.
func (m *Manifest) Log() jetstream.StreamState { return m.Streams[len(m.Streams)-1].State }

// File is a backup that has been read through and found whole.
type File struct {
	Manifest
	Subjects messages.Subjects
	zip      *zip.ReadCloser
}

// Open checks all of a backup, so that a bad one is refused before anything is replaced.
func Open(name string) (*File, error) {
	reader, err := zip.OpenReader(name)
	if errors.Is(err, zip.ErrFormat) {
		return nil, fmt.Errorf("%s is not a backup, or has lost its end", name)
	} else if err != nil {
		return nil, fmt.Errorf("open the backup %s: %w", name, err)
	}
	f := &File{zip: reader}
	if err := f.check(); err != nil {
		reader.Close()
		return nil, fmt.Errorf("the backup %s cannot be used: %w", name, err)
	}
	return f, nil
}

// Close closes the file.
func (f *File) Close() error { return f.zip.Close() }

func (f *File) check() error {
	if err := f.readManifest(); err != nil {
		return fmt.Errorf("%s: %w", manifestName, err)
	}
	for _, stream := range f.Streams {
		count, counted, err := f.readThrough(stream.Config.Name)
		if err != nil {
			return fmt.Errorf("%s is damaged: %w", stream.Config.Name, err)
		}
		// The other streams lose messages to newer ones while they are read.
		if counted && stream.Config.Name == f.Subjects.InStream() && count != stream.State.Msgs {
			return fmt.Errorf("%w: it has %d of the log's %d messages", errMoved, count, stream.State.Msgs)
		}
	}
	return nil
}

func (f *File) readManifest() error {
	entry, err := f.zip.Open(manifestName)
	if err != nil {
		return err
	}
	defer entry.Close()
	text, err := io.ReadAll(io.LimitReader(entry, maxManifestBytes))
	if err == nil {
		err = json.Unmarshal(text, &f.Manifest)
	}
	if err == nil {
		f.Subjects, err = messages.NewSubjects(f.Prefix)
	}
	switch {
	case f.Format > format:
		return fmt.Errorf("it is of format %d; restore it with the version that took it", f.Format)
	case err == nil && (len(f.Streams) == 0 || f.Streams[len(f.Streams)-1].Config.Name != f.Subjects.InStream()):
		return errors.New("it lists no log")
	}
	return err
}

// readThrough reads a stream to its proper end, which checks every checksum. The server does not always say when it has stopped short.
func (f *File) readThrough(name string) (messages uint64, counted bool, err error) {
	entry, err := f.zip.Open(name)
	if err != nil {
		return 0, false, err
	}
	defer entry.Close()
	data, counted := unpack(entry)
	if counted {
		messages, err = countMessages(archive.NewReader(data))
	} else {
		err = checkFiles(tar.NewReader(data))
	}
	if err == nil {
		_, err = io.Copy(io.Discard, data)
	}
	return messages, counted, err
}

// unpack decompresses a stream. Servers from 2.15 give its messages, and earlier ones a tar of its files.
func unpack(entry io.Reader) (data io.Reader, isMessages bool) {
	buffered := bufio.NewReader(s2.NewReader(entry))
	start, _ := buffered.Peek(len(archive.MagicBytes))
	return buffered, string(start) == archive.MagicBytes
}

// repack compresses a log again, without the server's index. That is made at another
// moment than the blocks are copied, so under load it can vouch for a message that they lack.
func repack(to io.Writer, entry io.Reader) error {
	packed := s2.NewWriter(to)
	data, isMessages := unpack(entry)
	if isMessages {
		_, err := io.Copy(packed, data)
		return cmp.Or(err, packed.Close())
	}
	files, kept := tar.NewReader(data), tar.NewWriter(packed)
	for {
		header, err := files.Next()
		if errors.Is(err, io.EOF) {
			return cmp.Or(kept.Close(), packed.Close())
		}
		if err == nil && path.Base(header.Name) != "index.db" {
			err = kept.WriteHeader(header)
			if err == nil {
				_, err = io.Copy(kept, files)
			}
		}
		if err != nil {
			return cmp.Or(err, packed.Close())
		}
	}
}

func countMessages(r *archive.Reader) (count uint64, err error) {
	for {
		header, err := r.Next()
		switch {
		case errors.Is(err, io.EOF):
			return 0, io.ErrUnexpectedEOF
		case err != nil:
			return 0, err
		case header.Sequence > 0:
			count++
		case header.Name == "":
			return count, nil
		}
	}
}

func checkFiles(r *tar.Reader) error {
	for files := 0; ; files++ {
		header, err := r.Next()
		switch {
		case errors.Is(err, io.EOF) && files > 0:
			return nil
		case err != nil:
			return err
		case header.Name == "errors.txt":
			cause, _ := io.ReadAll(io.LimitReader(r, 1024))
			return fmt.Errorf("the server could not read it: %s", cause)
		}
	}
}
