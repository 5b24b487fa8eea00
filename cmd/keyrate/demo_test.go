package main

import (
	"net"
	"os"
	"syscall"
	"testing"
)

// demoIn runs the demo in an empty folder that is also its place for temporary files.
func demoIn(t *testing.T, args ...string) *process {
	dir := t.TempDir()
	t.Cleanup(func() {
		if left, _ := os.ReadDir(dir); len(left) > 0 {
			t.Errorf("the demo left %v behind", left)
		}
	})
	p := keyrate(t, append([]string{"demo", "--listen=127.0.0.1:0", "--http=127.0.0.1:0"}, args...)...).with("TMPDIR="+dir, "TMP="+dir)
	p.Dir = dir
	return p
}

func TestDemoEndsByItself(t *testing.T) {
	t.Parallel()
	p := demoIn(t, "--for=300ms").exits(0)
	p.prints("keyrate watch --nats nats://")
	p.neverPrinted("\x1b")
}

func TestDemoIsLiveAndOpenToOthers(t *testing.T) {
	t.Parallel()
	p := demoIn(t).start()
	processor{p, p.prints(`Open (http://\S+)/ `)}.ready()
	for _, want := range []string{`rates USD .*unpriced=0`, `euro EUR`, `hedged USD .*~ unreliable`, `curve_extrapolated`, `invalid_event`} {
		p.prints(want)
	}
	watch := keyrate(t, "watch", "--nats", p.prints(`--nats (\S+)`), "credit").start()
	watch.prints(`(?s)credit USD.*credit USD`)
	watch.stopsOn(syscall.SIGTERM)
	p.stopsOn(syscall.SIGINT)
}

func TestDemoAvoidsATakenPortUnlessItWasChosen(t *testing.T) {
	taken := newOutside(t).front.Addr().String()
	listen := func(at string) (net.Listener, error) { return net.Listen("tcp", at) }
	free, err := claim("", taken, listen)
	must(t, err)
	defer free.Close()
	if free.Addr().String() == taken {
		t.Error("the taken port was used")
	}
	demoIn(t, "--listen", taken).exits(1).prints("in use")
}
