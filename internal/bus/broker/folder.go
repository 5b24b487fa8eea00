package broker

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/keyrate/keyrate/internal/store"
	"github.com/keyrate/keyrate/messages"
)

// folder is a data directory:
//
//	jetstream/  the server's own
//	marks/      how far the log and the risk stream have reached, and a spare of each stream's settings
//	aside/      what was damaged or replaced, in a folder for each occasion; only an operator removes it
type folder string

func (f folder) streams() string {
	return filepath.Join(string(f), server.JetStreamStoreDir, server.DEFAULT_GLOBAL_ACCOUNT, "streams")
}

func (f folder) stream(name string) string { return filepath.Join(f.streams(), name) }
func (f folder) marks(name string) string  { return filepath.Join(string(f), "marks", name) }
func (f folder) mark(name string) string   { return filepath.Join(f.marks(name), "reached") }

// Aside names a new folder, in a data directory, for what is kept from this moment.
func Aside(dir string) string {
	return filepath.Join(dir, "aside", time.Now().UTC().Format("2006-01-02T150405.000"))
}

// markText has a fixed length, so that it can be written in place on a full disk.
func markText(seq uint64) []byte {
	digits := fmt.Appendf(nil, "%020d", seq)
	return fmt.Appendf(digits, " %08x\n", crc32.ChecksumIEEE(digits))
}

// readMark returns 0 for a mark that is missing or damaged.
func (f folder) readMark(name string) (seq uint64) {
	text, _ := os.ReadFile(f.mark(name))
	if _, err := fmt.Sscanf(string(text), "%20d", &seq); err != nil || string(text) != string(markText(seq)) {
		return 0
	}
	return seq
}

// settings is the two files in which the server keeps a stream's configuration.
type settings struct{ text, sum []byte }

// readSettings reports whether a folder has sound settings of a stream.
func readSettings(dir, stream string) (s settings, sound bool) {
	s.text, _ = os.ReadFile(filepath.Join(dir, server.JetStreamMetaFile))
	s.sum, _ = os.ReadFile(filepath.Join(dir, server.JetStreamMetaFileSum))
	checksum := keyedHash(stream)
	checksum.Write(s.text)
	return s, len(s.text) > 0 && hex.EncodeToString(checksum.Sum(nil)) == string(s.sum)
}

func (s settings) write(dir string) error {
	return cmp.Or(
		writeWhole(filepath.Join(dir, server.JetStreamMetaFile), s.text),
		writeWhole(filepath.Join(dir, server.JetStreamMetaFileSum), s.sum))
}

// writeWhole leaves a file either as it was or with all the data on the disk.
func writeWhole(path string, data []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	file, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	if err := cmp.Or(err, file.Sync(), file.Close()); err != nil {
		return errors.Join(err, os.Remove(file.Name()))
	}
	return os.Rename(file.Name(), path)
}

func ifThere(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

// ErrHasLog means that a broker already has events.
var ErrHasLog = errors.New("the broker already has a log")

// MoveAside makes way for a restore, and returns where the streams went, if there were any.
// The marks stay, so that a restore which is cut short does not leave what looks like a new directory.
func MoveAside(dir string, subjects messages.Subjects, replace bool) (aside string, err error) {
	lock, err := lockDir(dir)
	if err != nil {
		return "", err
	}
	defer lock.Close()
	f := folder(dir)
	blocks, err := f.blockFiles(subjects.InStream())
	if err != nil {
		return "", err
	}
	for _, b := range blocks {
		if info, err := os.Stat(b.path); !replace && (err != nil || info.Size() > 0) {
			return "", ErrHasLog
		}
	}
	to := Aside(dir)
	for _, name := range store.StreamNames(subjects) {
		if _, err := os.Stat(f.stream(name)); errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if err := cmp.Or(os.MkdirAll(to, 0o700), os.Rename(f.stream(name), filepath.Join(to, name))); err != nil {
			return aside, err
		}
		aside = to
	}
	return aside, nil
}
