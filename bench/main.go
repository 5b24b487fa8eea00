//go:build linux

// Bench measures keyrate on the standard book, each figure beside its reference in the same
// run, and prints the ratios. Run it from the module's root, with the parts to run or none for all:
//
//	go run ./bench [pricing] [swaps] [credit] [credit-live] [release] [scale] [requests] [live] [tree] [latency] [large]
package main

import (
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// bench is one run.
type bench struct {
	dir      string
	children []*exec.Cmd
	quantLib best // nanoseconds by kind of work
}

func main() {
	log.SetFlags(0)
	if len(os.Args) > 1 && roles[os.Args[1]] != nil {
		roles[os.Args[1]](os.Args[2:])
	}
	b := &bench{quantLib: best{}}
	parts := map[string]func(){
		"pricing": b.pricing, "swaps": b.swaps, "credit": b.credit, "credit-live": b.creditLive, "release": b.againstRelease,
		"scale": b.scale, "requests": b.requests, "live": b.live,
		"tree": b.tree, "latency": b.latency, "large": b.large,
	}
	names := []string{"pricing", "swaps", "credit", "credit-live", "release", "scale", "requests", "live", "tree", "latency", "large"}
	for _, name := range os.Args[1:] {
		if parts[name] == nil {
			log.Fatalf("%q is not one of %s", name, strings.Join(names, ", "))
		}
	}
	b.dir = must(os.MkdirTemp("", "keyrate-bench-"))
	defer os.RemoveAll(b.dir)
	defer b.stopChildren()
	fmt.Printf(layout, "work", "keyrate", "reference", "ratio", "target", "")
	for _, name := range names {
		if len(os.Args) == 1 || slices.Contains(os.Args[1:], name) {
			parts[name]()
			b.stopChildren()
		}
	}
}

func check(err error) {
	if err != nil {
		log.Panic(err) // so that the deferred clean-up runs
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func output(name string, args ...string) string {
	command := exec.Command(name, args...)
	command.Stderr = os.Stderr
	return string(must(command.Output()))
}

// built returns a program of that name, which a command builds the first time. -o goes before its last word.
func (b *bench) built(name string, command ...string) string {
	path := filepath.Join(b.dir, name)
	if _, err := os.Stat(path); err != nil {
		output(command[0], slices.Concat(command[1:len(command)-1], []string{"-o", path}, command[len(command)-1:])...)
	}
	return path
}
