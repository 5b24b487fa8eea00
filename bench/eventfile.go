//go:build linux

package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/keyrate/keyrate/messages"
)

var marketOpen = valuationDate.Time().Add(13 * time.Hour)

// eventFile is a log as JSON Lines.
type eventFile struct {
	text    bytes.Buffer
	seconds int
}

func (f *eventFile) send(events ...messages.Event) {
	for _, e := range events {
		f.text.Write(messages.JSON.AppendEvents(nil, e))
		f.text.WriteByte('\n')
	}
}

// nextSecond moves the stream's time, so that a replay prints what has changed.
func (f *eventFile) nextSecond() {
	f.send(&messages.Pulse{Stamp: messages.Stamp{Time: marketOpen.Add(time.Duration(f.seconds) * time.Second)}})
	f.seconds++
}

// workload is a book, and then some seconds of ticks or curve moves on it.
type workload interface {
	write(sink)
	tick(t int) messages.Event
}

// writeLog returns the path of a log with so many ticks, at 1,000 a second, and then so many curve moves, at one a second.
func (b *bench) writeLog(name string, w workload, ticks, moves int) string {
	var f eventFile
	f.nextSecond()
	w.write(&f)
	for t := range ticks {
		if t%1000 == 0 {
			f.nextSecond()
		}
		f.send(w.tick(t))
	}
	for move := range moves {
		f.nextSecond()
		f.send(curve(move + 1))
	}
	path := filepath.Join(b.dir, name+".jsonl")
	check(os.WriteFile(path, f.text.Bytes(), 0o644))
	return path
}

// replay runs a program on a log, with the risk printed for each second.
func replay(program, path string, environment ...string) {
	command := exec.Command(program, "replay", path, "--every=1s")
	command.Env, command.Stderr = append(os.Environ(), environment...), os.Stderr
	check(command.Run())
}
