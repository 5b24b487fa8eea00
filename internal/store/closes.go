package store

import (
	"context"
	"slices"
	"strings"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/messages"
)

// The risk stream has refillKey in its metadata while it may lack closes, because it is new or
// was damaged. The value lists the shards that have put theirs back.
const (
	refillKey = "keyrate.refill"
	noShards  = "shards:"
)

// AllCloses matches every close.
func AllCloses(subjects messages.Subjects) string {
	return strings.TrimSuffix(subjects.AllRisk(), ">") + "close.>"
}

// AskForRefill has the processors rebuild the closes from the log.
func (s *Store) AskForRefill(ctx context.Context) error {
	_, err := s.Update(ctx, s.Subjects.RiskStream(), func(c *jetstream.StreamConfig) { c.Metadata[refillKey] = noShards })
	return err
}

// NeedsRefill reports whether the risk stream may lack closes of a shard, such as "0/2".
func NeedsRefill(risk jetstream.Stream, shard string) bool {
	done, asked := risk.CachedInfo().Config.Metadata[refillKey]
	return asked && !slices.Contains(strings.Fields(done), shard)
}

// Refilled records that one of a number of shards has put its closes back.
func (s *Store) Refilled(ctx context.Context, shard string, shards int) error {
	_, err := s.Update(ctx, s.Subjects.RiskStream(), func(c *jetstream.StreamConfig) {
		done, asked := c.Metadata[refillKey]
		_, count, _ := strings.Cut(shard, "/")
		others := slices.DeleteFunc(strings.Fields(done), func(other string) bool {
			return other == shard || !strings.HasSuffix(other, "/"+count)
		})
		if asked && len(others)+1 < shards {
			c.Metadata[refillKey] = noShards + " " + strings.Join(append(others, shard), " ")
		} else {
			delete(c.Metadata, refillKey)
		}
	})
	return err
}
