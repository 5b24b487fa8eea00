package consumer

import (
	"context"
	"net/url"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/messages"
)

// withdraw removes the message that we know of on a subject, and no later one.
func (r *riskPublisher) withdraw(ctx context.Context, subject string) error {
	known := r.fence.get(subject)
	if known == 0 {
		return nil
	}
	err := r.riskStream.Purge(ctx, jetstream.WithPurgeSubject(subject), jetstream.WithPurgeSequence(known+1))
	if err == nil {
		r.fence.set(subject, 0)
	}
	return err
}

func (r *riskPublisher) withdrawAll(ctx context.Context, unwanted func(subject string) bool) error {
	for _, subject := range r.fence.subjects() {
		if !unwanted(subject) {
			continue
		}
		if err := r.withdraw(ctx, subject); err != nil {
			return err
		}
	}
	return nil
}

// prune removes retained messages of this shard that are not among the outputs.
func (r *riskPublisher) prune(ctx context.Context, outputs []messages.Output) error {
	wanted := make(map[string]bool, len(outputs))
	for _, output := range outputs {
		wanted[r.subjects.Of(output)] = true
	}
	return r.withdrawAll(ctx, func(subject string) bool {
		id, _ := url.PathUnescape(subject[strings.LastIndexByte(subject, '.')+1:])
		live := subject == r.subjects.Portfolio(id) || subject == r.subjects.Instrument(id) || subject == r.subjects.Attribution(id)
		return live && r.config.Shard.Owns(id) && !wanted[subject]
	})
}

// keptCloseDays bounds the final attributions in the risk stream. Older ones can be replayed from the log.
const keptCloseDays = 400

// expireCloses removes, once for each valuation date, this shard's closes that are too old to keep.
func (r *riskPublisher) expireCloses(ctx context.Context) error {
	head := r.fold.look().head
	if head.Date == r.expired {
		return nil
	}
	r.expired = head.Date
	oldest := min(head.Date, messages.DateOf(head.Time)) - keptCloseDays // a date that slips years ahead must not take the closes with it
	return r.withdrawAll(ctx, func(subject string) bool {
		words := strings.Split(subject, ".")
		id, _ := url.PathUnescape(words[len(words)-2])
		day, err := time.Parse(time.DateOnly, words[len(words)-1])
		date := messages.DateOf(day)
		return err == nil && date < oldest && subject == r.subjects.Close(id, date) && r.config.Shard.Owns(id)
	})
}
