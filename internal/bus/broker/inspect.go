package broker

import (
	"cmp"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/nats-io/nats-server/v2/server"
	"golang.org/x/sync/errgroup"

	"github.com/keyrate/keyrate/internal/store"
	"github.com/keyrate/keyrate/messages"
)

// findings is what a data directory held before the server opened it.
type findings struct {
	acknowledged uint64   // the log's last message, if it now ends before that
	riskDamaged  bool     // closes may be missing
	present      []string // ours that have their settings, and so must open
	unsettled    []string // ours whose settings are lost
}

// inspection checks one data directory, and mends it so that the server keeps every sound message.
type inspection struct {
	folder
	findings
	subjects messages.Subjects
	log      *slog.Logger
	aside    string
}

func (f folder) inspect(subjects messages.Subjects, log *slog.Logger) (findings, error) {
	in := &inspection{folder: f, subjects: subjects, log: log, aside: Aside(string(f))}
	entries, err := os.ReadDir(f.streams())
	if err := ifThere(err); err != nil {
		return findings{}, err
	}
	ours := store.StreamNames(subjects)
	names := slices.Clone(ours)
	for _, entry := range entries {
		// A dot marks a stream that was being deleted.
		if entry.IsDir() && !strings.HasPrefix(entry.Name(), ".") && !slices.Contains(ours, entry.Name()) {
			names = append(names, entry.Name())
		}
	}
	for _, name := range names {
		if err := in.checkMessages(name); err != nil {
			return findings{}, fmt.Errorf("stream %s: %w", name, err)
		}
	}
	for _, name := range ours {
		if err := in.checkSettings(name); err != nil {
			return findings{}, fmt.Errorf("stream %s: %w", name, err)
		}
	}
	return in.findings, nil
}

// checkSettings puts the spare in the place of damaged settings, for which the server would leave the whole stream out.
func (in *inspection) checkSettings(stream string) error {
	dir := in.stream(stream)
	if _, err := os.Stat(dir); err != nil {
		return ifThere(err)
	}
	if _, sound := readSettings(dir, stream); sound {
		in.present = append(in.present, stream)
		return nil
	}
	files := []string{filepath.Join(dir, server.JetStreamMetaFile), filepath.Join(dir, server.JetStreamMetaFileSum)}
	for _, path := range files {
		if _, err := in.keepCopy(stream, path); ifThere(err) != nil {
			return err
		}
	}
	spare, sound := readSettings(in.marks(stream), stream)
	if sound {
		in.log.Warn("a stream's settings were damaged, and the spare has taken their place", "stream", stream, "copy", in.aside)
		in.present = append(in.present, stream)
		return spare.write(dir)
	}
	in.log.Error("a stream's settings were damaged, and it gets the usual ones; set any limits again", "stream", stream, "copy", in.aside)
	in.unsettled = append(in.unsettled, stream)
	return cmp.Or(ifThere(os.Remove(files[0])), ifThere(os.Remove(files[1])))
}

func (in *inspection) keepCopy(stream, path string) (string, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	kept := filepath.Join(in.aside, stream, filepath.Base(path))
	if err := writeWhole(kept, data); err != nil {
		return "", fmt.Errorf("%s is damaged, and no copy could be kept: %w", path, err)
	}
	return kept, nil
}

type blockFile struct {
	path  string
	index int
}

// blockFiles lists a stream's blocks in order.
func (f folder) blockFiles(stream string) ([]blockFile, error) {
	dir := filepath.Join(f.stream(stream), "msgs")
	entries, err := os.ReadDir(dir)
	var files []blockFile
	for _, entry := range entries {
		digits, isBlock := strings.CutSuffix(entry.Name(), ".blk")
		if index, err := strconv.Atoi(digits); isBlock && err == nil {
			files = append(files, blockFile{filepath.Join(dir, entry.Name()), index})
		}
	}
	slices.SortFunc(files, func(x, y blockFile) int { return cmp.Compare(x.index, y.index) })
	return files, ifThere(err)
}

func (in *inspection) readBlocks(stream string, files []blockFile) ([]block, error) {
	blocks := make([]block, len(files))
	var readers errgroup.Group
	readers.SetLimit(min(runtime.GOMAXPROCS(0), 8))
	for i, file := range files {
		readers.Go(func() (err error) {
			blocks[i], err = readBlock(file.path, stream, file.index, in.subjects, nil)
			return err
		})
	}
	return blocks, readers.Wait()
}

func (in *inspection) checkMessages(stream string) error {
	files, err := in.blockFiles(stream)
	if err != nil {
		return err
	}
	blocks, err := in.readBlocks(stream, files)
	if err != nil {
		return err
	}
	isLog := stream == in.subjects.InStream()
	reached, hasGaps := extent(blocks)
	mark := in.readMark(stream)
	if last := len(blocks) - 1; isLog && last >= 0 && blocks[last].endsBadly && !blocks[last].torn && mark <= reached {
		// A whole record was written there, though too lately to be marked. Once it is removed, only the mark will know.
		mark = reached + 1
		if err := writeWhole(in.mark(stream), markText(mark)); err != nil {
			return err
		}
	}
	short := mark > reached
	damaged := short
	for i, b := range blocks {
		isLast := i == len(blocks)-1
		damaged = damaged || b.size == 0 && !isLast
		if b.badBytes == 0 || isLast && b.torn && !short {
			continue
		}
		damaged = true
		if err := in.salvage(stream, files[i], b); err != nil {
			return err
		}
	}
	if isLog && short {
		in.acknowledged = mark
	}
	in.riskDamaged = in.riskDamaged || damaged && stream == in.subjects.RiskStream()
	if damaged || isLog && hasGaps {
		// The server's index would vouch for messages that are not there.
		return ifThere(os.Remove(filepath.Join(in.stream(stream), "msgs", "index.db")))
	}
	return nil
}

// extent returns the highest number in some blocks, and whether any is missing between their messages.
func extent(blocks []block) (reached uint64, hasGaps bool) {
	var last uint64
	for _, b := range blocks {
		reached = max(reached, b.reached)
		if b.first > 0 {
			hasGaps = hasGaps || b.hasGaps || last > 0 && b.first != last+1
			last = b.last
		}
	}
	return reached, hasGaps
}

// salvage keeps a copy of a damaged block, and leaves in its place all its sound records.
func (in *inspection) salvage(stream string, file blockFile, b block) error {
	kept, err := in.keepCopy(stream, file.path)
	if err != nil {
		return err
	}
	sound := make([]byte, 0, b.size)
	if _, err := readBlock(file.path, stream, file.index, in.subjects, func(record []byte) { sound = append(sound, record...) }); err != nil {
		return err
	}
	in.log.Error("a file is damaged; its sound messages are kept", "file", file.path, "bad_bytes", b.badBytes, "copy", kept)
	return writeWhole(file.path, sound)
}
