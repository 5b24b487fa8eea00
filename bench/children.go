//go:build linux

package main

import (
	"bufio"
	"context"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/internal/bus/broker"
	"github.com/keyrate/keyrate/messages"
)

// roles are what this program is as a child of itself. Each prints a line when it is ready, and runs until killed.
var roles = map[string]func(args []string){"as-broker": asBroker, "as-bare": asBare}

func asBroker(args []string) {
	fmt.Println(must(broker.Start(broker.Options{Dir: args[0], Listen: "127.0.0.1:0", Logger: slog.New(slog.DiscardHandler)})).URL())
	select {}
}

// asBare reads the log as the processor does, and does nothing with it. From the given seq on,
// it answers each message with a rollup that is only a header.
func asBare(args []string) {
	js := must(jetstream.New(must(nats.Connect(args[0]))))
	from := must(strconv.ParseUint(args[1], 10, 64))
	log := must(js.CreateConsumer(context.Background(), subjects.InStream(),
		jetstream.ConsumerConfig{AckPolicy: jetstream.AckNonePolicy, MemoryStorage: true}))
	var seq uint64
	must(log.Consume(func(jetstream.Msg) {
		seq++
		if seq >= from {
			answer := &messages.Diagnostic{Header: messages.Header{Seq: seq}}
			must(js.PublishAsync(subjects.Portfolio("P0"), messages.MessagePack.AppendOutput(nil, answer)))
		}
	}, jetstream.PullMaxMessagesWithBytesLimit(8192, 8<<20)))
	fmt.Println("reading")
	select {}
}

func (b *bench) start(command *exec.Cmd) {
	command.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	check(command.Start())
	b.children = append(b.children, command)
}

// startRole returns the child and its first line.
func (b *bench) startRole(args ...string) (*exec.Cmd, string) {
	command := exec.Command(must(os.Executable()), args...)
	lines := bufio.NewScanner(must(command.StdoutPipe()))
	command.Stderr = os.Stderr
	b.start(command)
	lines.Scan()
	return command, lines.Text()
}

func (b *bench) keyrate() string { return b.built("keyrate", "go", "build", "./cmd/keyrate") }

// releaseCommit is that of the first release, as in .ci/api.
const releaseCommit = "4b44f23"

// releaseSource returns a folder with the release's source, from the repository's history.
func (b *bench) releaseSource() string {
	dir := filepath.Join(b.dir, "release-source")
	if _, err := os.Stat(dir); err != nil {
		check(os.Mkdir(dir, 0o755))
		output("git", "archive", "--output", dir+".tar", releaseCommit)
		output("tar", "-x", "-f", dir+".tar", "-C", dir)
	}
	return dir
}

func (b *bench) release() string {
	return b.built("release", "go", "build", "-C", b.releaseSource(), "-trimpath", "./cmd/keyrate")
}

func (b *bench) startProcessor(f *feed, flags ...string) *exec.Cmd {
	command := exec.Command(b.keyrate(), append([]string{"run", "--nats", f.url, "--http=127.0.0.1:0"}, flags...)...)
	b.start(command)
	return command
}

// cpuTime returns the nanoseconds that a process's threads have run for.
func cpuTime(child *exec.Cmd) (total float64) {
	for _, path := range must(filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", child.Process.Pid))) {
		total += must(strconv.ParseFloat(strings.Fields(string(must(os.ReadFile(path))))[0], 64))
	}
	return total
}

func stop(child *exec.Cmd) {
	_ = child.Process.Kill()
	_ = child.Wait()
}

// stopChildren also removes the brokers' data.
func (b *bench) stopChildren() {
	for _, child := range b.children {
		stop(child)
	}
	b.children = nil
	check(os.RemoveAll(b.dir + "/data"))
}

// peakMiB returns the most that a process has had resident.
func peakMiB(child *exec.Cmd) float64 {
	status := must(os.ReadFile(fmt.Sprintf("/proc/%d/status", child.Process.Pid)))
	return must(strconv.ParseFloat(string(regexp.MustCompile(`VmHWM:\s+(\d+)`).FindSubmatch(status)[1]), 64)) / 1024
}
