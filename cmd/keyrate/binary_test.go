package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/keyrate/keyrate/internal/base/shareddata"
)

const (
	patience    = time.Minute
	exampleBook = "../../examples/book.jsonl"
)

// binaries holds keyrate and the examples, built once.
var binaries string

func TestMain(m *testing.M) {
	if name := os.Getenv(nodeVariable); name != "" {
		serveAsNode(name, os.Args[1], os.Args[2])
	}
	var err error
	if binaries, err = os.MkdirTemp("", "keyrate-test-"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(binaries)
	args := []string{"build", "-buildvcs=false", "-o", binaries}
	if info, _ := debug.ReadBuildInfo(); slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		args = append(args, "-race")
	}
	if out, err := exec.Command("go", append(args, ".", "../../examples/...")...).CombinedOutput(); err != nil {
		panic(fmt.Sprintf("%v\n%s", err, out))
	}
	m.Run()
}

// transcript is output that can be read while it is written.
type transcript struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (w *transcript) Write(p []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.text.Write(p)
}

func (w *transcript) String() string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.text.String()
}

// process is one run of a built program, with none of the user's KEYRATE_ variables.
type process struct {
	*exec.Cmd
	t              *testing.T
	stdout, stderr transcript
	quiet          bool // its output is logged only if it failed itself
}

func program(t *testing.T, name string, args ...string) *process {
	ctx, cancel := context.WithTimeout(context.Background(), 2*patience)
	p := &process{t: t, Cmd: exec.CommandContext(ctx, filepath.Join(binaries, name), args...)}
	p.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "KEYRATE_") })
	p.Stdout, p.Stderr = &p.stdout, &p.stderr
	t.Cleanup(func() {
		cancel()
		_ = p.Wait()
		if t.Failed() && (!p.quiet || !p.ProcessState.Success()) {
			t.Logf("%s %q\nstdout: %.3000s\nstderr: %.3000s", name, args, &p.stdout, &p.stderr)
		}
	})
	return p.with("GORACE=atexit_sleep_ms=0 halt_on_error=1")
}

func keyrate(t *testing.T, args ...string) *process { return program(t, "keyrate", args...) }

func (p *process) with(variables ...string) *process {
	p.Env = append(p.Env, variables...)
	return p
}

func (p *process) reading(input string) *process {
	p.Stdin = strings.NewReader(input)
	return p
}

func (p *process) start() *process {
	p.t.Helper()
	if err := p.Start(); err != nil {
		p.t.Fatal(err)
	}
	return p
}

// exits starts the process if need be, and wants it to end with a status.
func (p *process) exits(status int) *process {
	p.t.Helper()
	if p.Process == nil {
		p.start()
	}
	if err := p.Wait(); p.ProcessState.ExitCode() != status {
		p.t.Fatalf("exit status %d (%v), want %d", p.ProcessState.ExitCode(), err, status)
	}
	return p
}

func (p *process) stopsOn(signal syscall.Signal) {
	p.t.Helper()
	if runtime.GOOS == "windows" {
		shareddata.Skip(p.t, "Windows cannot send a signal to another process")
	}
	if err := p.Process.Signal(signal); err != nil {
		p.t.Fatal(err)
	}
	p.exits(0)
}

// prints waits for output that matches, and returns the last group of the match.
func (p *process) prints(pattern string) string {
	p.t.Helper()
	var match []string
	re := regexp.MustCompile(pattern)
	eventually(p.t, "output matches "+pattern, func() bool {
		match = re.FindStringSubmatch(p.stdout.String() + p.stderr.String())
		return match != nil || p.ProcessState != nil
	})
	if match == nil {
		p.t.Fatalf("no output matches %s", pattern)
	}
	return match[len(match)-1]
}

// showsLive takes the two lines in either order, since a watch may have the figures before the first heartbeat.
func (p *process) showsLive(figures string) {
	p.t.Helper()
	p.prints(`Z live\n`)
	p.prints(figures)
}

func (p *process) neverPrinted(text string) {
	p.t.Helper()
	if strings.Contains(p.stdout.String()+p.stderr.String(), text) {
		p.t.Errorf("the output has %q", text)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("timed out waiting until %s", what)
		}
	}
}

// processor is `keyrate run` on ports of its own.
type processor struct {
	*process
	http string
}

func startProcessor(t *testing.T, args ...string) processor {
	t.Helper()
	p := keyrate(t, append([]string{"run", "--listen=127.0.0.1:0", "--http=127.0.0.1:0"}, args...)...)
	p.Dir = t.TempDir()
	t.Cleanup(func() { _ = p.Process.Kill(); _ = p.Wait() }) // before its folder is removed
	return processor{p, p.start().prints(`http=(\S+) `)}
}

func (p processor) url() string { return p.prints(`nats=(\S+)\s`) }

func (p processor) answers(path string, status int) processor {
	p.t.Helper()
	eventually(p.t, fmt.Sprint(path, " answers ", status), func() bool {
		response, err := http.Get(p.http + path)
		if err != nil {
			p.t.Fatal(err)
		}
		defer response.Body.Close()
		_, _ = io.Copy(io.Discard, response.Body)
		return response.StatusCode == status
	})
	return p
}

func (p processor) ready() processor { return p.answers("/ready", http.StatusOK) }

func readFile(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	return string(data)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// unlessShort returns all the cases, or with -short the first few, since the race detector makes each several times as slow.
func unlessShort[Case any](cases []Case, few int) []Case {
	if testing.Short() {
		return cases[:few]
	}
	return cases
}
