package consumer

import (
	"fmt"
	"hash/fnv"
	"strconv"
	"strings"
)

// Shard is one of Count processors that share the publishing of one log. Each applies
// every event, but after a curve move prices only the bonds that its own output needs.
// The zero Shard is the only one.
type Shard struct {
	Index, Count int
}

const maxShards = 256

func (s Shard) count() int { return max(s.Count, 1) }

func (s Shard) String() string { return fmt.Sprintf("%d/%d", s.Index, s.count()) }

// UnmarshalText reads I/N.
func (s *Shard) UnmarshalText(text []byte) error {
	index, count, _ := strings.Cut(string(text), "/")
	i, badIndex := strconv.Atoi(index)
	n, badCount := strconv.Atoi(count)
	if badIndex != nil || badCount != nil || n < 1 {
		return fmt.Errorf("shard %q is not I/N, such as 0/2", text)
	}
	*s = Shard{i, n}
	return s.check()
}

func (s Shard) check() error {
	if s.Index < 0 || s.Index >= s.count() || s.Count < 0 || s.Count > maxShards {
		return fmt.Errorf("shard %d/%d is not I/N with I from 0 to N-1 and N at most %d", s.Index, s.Count, maxShards)
	}
	return nil
}

// Owns reports whether the shard publishes the portfolio or instrument with this id.
func (s Shard) Owns(id string) bool {
	hash := fnv.New64a()
	hash.Write([]byte(id))
	return hash.Sum64()%uint64(s.count()) == uint64(s.Index)
}
