package consumer

import (
	"context"
	"time"

	"github.com/cenkalti/backoff/v4"
	"golang.org/x/time/rate"
)

// newBackoff never gives up, and stays short because risk ages while it waits.
func newBackoff() *backoff.ExponentialBackOff {
	return backoff.NewExponentialBackOff(
		backoff.WithInitialInterval(25*time.Millisecond),
		backoff.WithMaxInterval(time.Second),
		backoff.WithMaxElapsedTime(0),
	)
}

// newLogThrottle keeps a lasting fault from flooding the log.
func newLogThrottle() *rate.Sometimes {
	return &rate.Sometimes{Interval: 10 * time.Second}
}

// sleep waits until the time has passed or ctx is done.
func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}
