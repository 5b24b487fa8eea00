package consumer

import (
	"context"
	"time"
)

// shutdown has a context for each stage of a drain.
type shutdown struct {
	asked      context.Context // ends when the caller asks for a stop
	reading    context.Context // ends half way to the timeout, so that what was applied can still be published
	publishing context.Context // ends at the timeout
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
