package consumer

import (
	"context"
	"time"
)

// shutdown is the three moments of a drain, each a context that ends then.
type shutdown struct {
	asked      context.Context
	reading    context.Context // half way, so that what was applied can still be published
	publishing context.Context
}

func newShutdown(asked context.Context, timeout time.Duration) (stop shutdown, release func()) {
	publishing, stopPublishing := context.WithCancel(context.WithoutCancel(asked))
	reading, stopReading := context.WithCancel(publishing)
	disarm := context.AfterFunc(asked, func() {
		sleep(publishing, timeout/2)
		stopReading()
		sleep(publishing, timeout/2)
		stopPublishing()
	})
	return shutdown{asked, reading, publishing}, func() {
		disarm()
		stopPublishing()
	}
}

func (s shutdown) isAsked() bool { return s.asked.Err() != nil }
