package broker

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"hash"
	"os"

	"github.com/minio/highwayhash"
	"github.com/nats-io/nats-server/v2/server"

	"github.com/keyrate/keyrate/messages"
)

// The server keeps a stream in numbered block files. Each is a run of records, in little-endian order:
//
//	length(4) seq(8) time(8) subject_length(2) subject [header_length(4) header] payload checksum(8)
//
// At its start the server cuts a block off at the first record that is bad, and says nothing. So the
// blocks are read here first. The layout is that of the server in go.mod, which the tests write and damage.
const (
	recordHead    = 22
	checksumBytes = 8
	hasHeaderBit  = 1 << 31 // in the length
	tombstoneBit  = 1 << 62 // in the seq: an earlier message has been removed
	erasedBit     = 1 << 63 // in the seq: this one has
	// Damaged bytes seldom spell a number below this, so most need no checksum to be refused.
	plausibleSeq = 1 << 48
)

// block is what a block file holds.
type block struct {
	first, last uint64 // of its messages; 0 if it has none
	reached     uint64 // the highest number in any record
	hasGaps     bool
	size        int
	badBytes    int  // that are in no sound record
	endsBadly   bool // some of those are at its end
	torn        bool // all of them are, and may be a write that was cut short
}

func keyedHash(name string) hash.Hash64 {
	key := sha256.Sum256([]byte(name))
	checksum, _ := highwayhash.New64(key[:]) // the key has the right length
	return checksum
}

// readBlock examines a block, and passes its sound records to keep, if that is not nil.
func readBlock(path, stream string, index int, subjects messages.Subjects, keep func(record []byte)) (block, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return block{}, err
	}
	b := block{size: len(data)}
	data, err = decompressed(data)
	if err != nil {
		b.badBytes, b.endsBadly = b.size, true
		return b, nil //nolint:nilerr // the damage is the result
	}
	r := recordReader{checksum: keyedHash(fmt.Sprintf("%s-%d", stream, index))}
	if stream == subjects.InStream() {
		r.events = &borderCheck{subjects: subjects}
	}
	soundTo := 0
	for at := 0; at < len(data); {
		length := r.soundLength(data[at:])
		if length == 0 { // the next record may start at any byte
			b.badBytes++
			at++
			continue
		}
		b.note(binary.LittleEndian.Uint64(data[at+4:]))
		if keep != nil {
			keep(data[at : at+length])
		}
		at += length
		soundTo = at
	}
	tail := data[soundTo:]
	b.endsBadly = len(tail) > 0
	b.torn = b.endsBadly && len(tail) == b.badBytes && r.isTorn(tail)
	return b, nil
}

// decompressed undoes the compression that an operator may have set on a stream.
func decompressed(data []byte) ([]byte, error) {
	var compression server.CompressionInfo
	n, err := compression.UnmarshalMetadata(data)
	if err != nil || n == 0 {
		return data, nil //nolint:nilerr // a plain record's length can spell the same mark
	}
	return compression.Algorithm.Decompress(data[n:])
}

func (b *block) note(seq uint64) {
	isTombstone := seq&tombstoneBit != 0
	seq &^= tombstoneBit | erasedBit
	b.reached = max(b.reached, seq)
	if isTombstone {
		return
	}
	if b.first == 0 {
		b.first = seq
	} else if seq != b.last+1 {
		b.hasGaps = true
	}
	b.last = seq
}

type recordReader struct {
	checksum hash.Hash64
	sum      [checksumBytes]byte
	events   *borderCheck // nil unless the stream is the log
}

func declaredLength(data []byte) int { return int(binary.LittleEndian.Uint32(data) &^ hasHeaderBit) }

// soundLength returns the length of the record at the start of data, or 0 if there is no sound one.
func (r *recordReader) soundLength(data []byte) int {
	if len(data) < recordHead || declaredLength(data) > len(data) || !r.isSound(data[:declaredLength(data)]) {
		return 0
	}
	return declaredLength(data)
}

// isSound checks the checksum, and then the lengths of the subject and the header, which that leaves out.
func (r *recordReader) isSound(record []byte) bool {
	if len(record) < recordHead+checksumBytes || binary.LittleEndian.Uint64(record[4:])&^(tombstoneBit|erasedBit) >= plausibleSeq {
		return false
	}
	subjectEnd, end := recordHead+int(binary.LittleEndian.Uint16(record[20:])), len(record)-checksumBytes
	hasHeader := binary.LittleEndian.Uint32(record)&hasHeaderBit != 0
	body := subjectEnd
	if hasHeader {
		body += 4
	}
	if body > end {
		return false
	}
	r.checksum.Reset()
	r.checksum.Write(record[4:20])
	r.checksum.Write(record[recordHead:subjectEnd])
	r.checksum.Write(record[body:end])
	switch {
	case !bytes.Equal(r.checksum.Sum(r.sum[:0]), record[end:]):
		return false
	case hasHeader:
		return isHeaderLength(record[body:end], binary.LittleEndian.Uint32(record[subjectEnd:]))
	}
	return r.events == nil || !r.events.hasMoved(record[recordHead:end], subjectEnd-recordHead)
}

// isHeaderLength reports whether a header of this length ends at the first blank line, if there is one.
func isHeaderLength(body []byte, length uint32) bool {
	const blankLine = "\r\n\r\n"
	if uint64(length) > uint64(len(body)) {
		return false
	}
	return bytes.HasSuffix(body[:length], []byte(blankLine)) || !bytes.Contains(body, []byte(blankLine))
}

// isTorn reports whether the end of a file is the start of a record, or space that a power cut left unwritten.
// A whole record whose length alone is wrong is neither.
func (r *recordReader) isTorn(tail []byte) bool {
	if len(tail) < recordHead || len(bytes.TrimLeft(tail, "\x00")) == 0 {
		return true
	}
	return declaredLength(tail) > len(tail) && !r.isSound(tail)
}
