package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/nats-io/nats.go/jetstream"
)

// Where an account wants a max_bytes on every stream, each gets this share of what is not yet
// reserved. Made in this order, they take a half, a tenth, a twentieth and a quarter.
const (
	LogShare        = 0.5
	RiskShare       = 0.2
	diagnosticShare = 0.125
	SnapshotShare   = 0.7

	// This much is shared out if nothing says what there is.
	usualStorage = 16 << 30
	unlimited    = math.MaxInt64
)

// Quota is an account's file storage, in bytes of one replica.
type Quota struct {
	limit, used, reserved int64
	perStream             int64 // the most that a stream may reserve
	required              bool  // every stream must have a max_bytes
}

func (q Quota) free() int64 { return q.limit - q.used }

// Share returns the max_bytes for a new stream, or 0 if the account needs none.
func (q Quota) Share(share float64) int64 {
	if !q.required {
		return 0
	}
	available := q.limit - q.reserved
	if q.limit == unlimited {
		available = usualStorage
	}
	return max(min(int64(share*float64(available)), q.perStream), 1)
}

// Quota asks what the account and its server allow.
func (s *Store) Quota(ctx context.Context) (Quota, error) {
	quota, err := s.accountQuota(ctx)
	if err == nil && quota.limit == unlimited {
		quota.limit = s.serverLimit(ctx, quota)
	}
	return quota, err
}

func (s *Store) accountQuota(ctx context.Context) (Quota, error) {
	account, err := s.JS.AccountInfo(ctx)
	if err != nil {
		return Quota{}, fmt.Errorf("ask for the account's limits: %w", err)
	}
	// An account without tiers is charged for every replica, and a tier for one.
	copies := int64(cmp.Or(s.Replicas, 1))
	tier, tiered := account.Tiers[fmt.Sprint("R", copies)]
	charged := int64(1)
	if !tiered {
		tier, charged = account.Tier, copies
	}
	limits := tier.Limits
	quota := Quota{
		limit: unlimited, used: int64(tier.Store) / copies, reserved: int64(tier.ReservedStore),
		perStream: unlimited, required: limits.MaxBytesRequired,
	}
	if limits.MaxStore > 0 {
		quota.limit = limits.MaxStore / charged
	}
	if limits.StoreMaxStreamBytes > 0 {
		quota.perStream = limits.StoreMaxStreamBytes
	}
	return quota, nil
}

// serverLimit finds a single server's max_file_store to a percent, which JetStream tells no account.
// It asks for streams of various sizes that can never be made, and the server says that it lacks the room before
// it says what else is wrong. A cluster answers the other way round, and so seems unlimited.
func (s *Store) serverLimit(ctx context.Context, quota Quota) int64 {
	const vast, precision = 1 << 50, 1.01
	var failed bool
	fits := func(bytes float64) bool {
		_, err := s.JS.CreateStream(ctx, jetstream.StreamConfig{
			Name: s.Subjects.InStream(), Subjects: []string{"no such subject"}, MaxBytes: int64(bytes),
		})
		_, answered := errors.AsType[*jetstream.APIError](err)
		failed = failed || !answered
		return !hasCode(err, codeCannotReserve)
	}
	low, high := 1.0, float64(vast)
	if fits(high) {
		return unlimited
	}
	for high > precision*low && !failed {
		if middle := math.Sqrt(low * high); fits(middle) {
			low = middle
		} else {
			high = middle
		}
	}
	// What other accounts have reserved is left out. If we already hold more than the rest, the figure is no limit.
	limit := int64(low) + quota.reserved
	if failed || limit < max(quota.used*3/4, 1<<20) {
		return unlimited
	}
	return limit
}
