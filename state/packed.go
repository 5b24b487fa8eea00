package state

import (
	"io"
	"slices"

	"github.com/klauspost/compress/s2"
)

const packedChunkBytes = 256 << 10

// packedBuffer holds a snapshot until it is stored, which is when a large book needs the most memory.
// It grows without copying, and keeps all but its end compressed.
type packedBuffer struct {
	chunks        [][]byte
	tail, scratch []byte
}

func (b *packedBuffer) Write(p []byte) (int, error) {
	b.tail = append(b.tail, p...)
	if len(b.tail) >= packedChunkBytes {
		b.scratch = s2.Encode(b.scratch[:cap(b.scratch)], b.tail)
		b.chunks = append(b.chunks, slices.Clone(b.scratch))
		b.tail = b.tail[:0]
	}
	return len(p), nil
}

// copyTo writes out what was written, and keeps it.
func (b *packedBuffer) copyTo(w io.Writer) (err error) {
	var plain []byte
	for _, chunk := range b.chunks {
		plain, err = s2.Decode(plain[:cap(plain)], chunk)
		if err != nil {
			return err
		}
		if _, err := w.Write(plain); err != nil {
			return err
		}
	}
	_, err = w.Write(b.tail)
	return err
}
