//go:build unix

package main

import (
	"syscall"
	"testing"
)

func TestAPausedPrimaryWakesAsAStandby(t *testing.T) {
	t.Parallel()
	at := newOutside(t).start().url()
	primary := startProcessor(t, "--nats", at, "--conflate=0", oftenSnapshot).ready()
	l := startLoad(t, at)
	l.watchOrder()
	standby := startProcessor(t, "--nats", at, "--conflate=0", oftenSnapshot).ready()
	must(t, primary.Process.Signal(syscall.SIGSTOP))
	standby.prints("as the primary")
	l.goesOn(50)
	must(t, primary.Process.Signal(syscall.SIGCONT))
	primary.prints("standing by")
	l.goesOn(50)
	standby.stopsOn(syscall.SIGTERM)
	primary.prints("(?s)standing by.*as the primary")
	l.goesOn(20)
	l.settles()
}
