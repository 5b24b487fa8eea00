package main

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"strings"
	"syscall"
)

const releaseFolder = releaseFiles + "/data.zip"

// checkDataFolder opens a copy of the folder that the release wrote, and takes its book into the next day.
func checkDataFolder(c *releaseCheck) {
	_, err := os.Stat(releaseFolder)
	if *freeze != "" && errors.Is(err, fs.ErrNotExist) {
		writeDataFolder(c)
	}
	archive, err := zip.OpenReader(releaseFolder)
	must(c.t, err)
	defer archive.Close()
	data := c.t.TempDir()
	must(c.t, os.CopyFS(data, archive))

	c.start(data)
	c.settle()
	// The log is trimmed, so the figures can only come from a snapshot. An older one would give the same, and must not stand in.
	newest := strings.Count(readFile(c.t, releaseInputs+"/book.jsonl"), "\n")
	c.server.prints(fmt.Sprintf(`restored a snapshot.* seq=%d `, newest))
	c.answers("folder")
	c.publish("next-day.jsonl", 0)
	c.answers("folder-next-day")
	for _, trouble := range []string{"passed over", "new epoch", "another log"} {
		c.server.neverPrinted(trouble)
	}
}

// writeDataFolder leaves three snapshots from the middle of the last day, a log that is trimmed up to the oldest,
// and an afternoon of events after the newest.
func writeDataFolder(c *releaseCheck) {
	data := c.t.TempDir()
	lines := strings.SplitAfter(readFile(c.t, releaseInputs+"/book.jsonl"), "\n")
	last := len(lines) - 2
	for _, part := range [][]string{lines[:last-3], lines[last-3 : last], lines[last:]} {
		// The only snapshot of each run is the one that it takes when it drains.
		c.start(data, "--snapshot-every=1h", "--retain=1ms")
		publisher := c.command("publish", "-").reading(strings.Join(part, "")).start()
		_ = publisher.Wait() // The first part has invalid events.
		publisher.prints(`published \d+`)
		c.settle()
		c.server.stopsOn(syscall.SIGTERM)
	}
	c.start(data, "--snapshot-every=0")
	c.publish("afternoon.jsonl", 0)
	if history := c.server.getJSON("/api/v1/history", http.StatusOK); history["trimmed"] != true {
		c.t.Fatalf("the log was not trimmed: %v", history)
	}
	c.server.stopsOn(syscall.SIGTERM)

	var zipped bytes.Buffer
	archive := zip.NewWriter(&zipped)
	must(c.t, archive.AddFS(os.DirFS(data)))
	must(c.t, archive.Close())
	must(c.t, os.WriteFile(releaseFolder, zipped.Bytes(), 0o644))
}
