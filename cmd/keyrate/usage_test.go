package main

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestWrongUsageExitsWith2(t *testing.T) {
	t.Parallel()
	// Should a check be lost, these keep the command on ports and files of the test's own.
	safe := []string{"KEYRATE_LISTEN=127.0.0.1:0", "KEYRATE_HTTP=127.0.0.1:0", "KEYRATE_DATA=" + t.TempDir(), "KEYRATE_NATS=" + newOutside(t).url()}
	for _, c := range []struct{ args, variable, want string }{
		{"", "", "Commands:"},
		{"reply", "", "replay"},
		{"replay", "KEYRATE_NATS=", "file"},
		{"replay - --format=xml", "", "--format"},
		{"replay - --every=0s", "", "--every"},
		{"replay - --until=yesterday", "", "--until"},
		{"replay - --from=9 --until=3", "", "--from is after"},
		{"replay -", "KEYRATE_FORMAT=xml", "--format"},
		{"replay -", "KEYRATE_INSTRUMENTS=perhaps", "KEYRATE_INSTRUMENTS"},
		{"run --conflate=-1s", "", "--conflate"},
		{"run --sync=never", "", "--sync"},
		{"run --prefix=a*b", "", "--prefix"},
		{"run --http=8080", "", "HOST:PORT"},
		{"run", "KEYRATE_CONFLATE=soon", "KEYRATE_CONFLATE"},
		{"run --shard=2/2", "", "--shard"},
		{"run --retain=1h --snapshot-every=0", "", "--retain"},
		{"run --replicas=3", "KEYRATE_NATS=", "--replicas"},
		{"status --token=s3cret --user=desk", "", "only one of"},
		{"demo --for=-1s", "", "--for"},
		{"watch", "KEYRATE_NATS=nats://desk:s3cret@127.0.0.1:port", "--nats"},
		{"run nats://desk:s3cret@127.0.0.1:0", "", "unexpected argument"},
	} {
		p := keyrate(t, strings.Fields(c.args)...).with(safe...)
		if c.variable != "" {
			p.with(c.variable)
		}
		p.exits(2).prints(c.want)
		p.neverPrinted("s3cret")
	}
}

func TestOnlyLoopbackAddresses(t *testing.T) {
	for text, want := range map[string]address{
		"localhost:80": "127.0.0.1:80", "[::1]:0": "[::1]:0",
		":8080": "", "0.0.0.0:8080": "", "192.0.2.1:80": "", "example.com:80": "", "127.0.0.1:65536": "",
	} {
		var got address
		if err := cmp.Or(got.UnmarshalText([]byte(text)), got.needs(false, "")); (err == nil) != (want != "") || err == nil && got != want {
			t.Errorf("%s gives %q, %v", text, got, err)
		}
	}
}

func TestEveryFlagHasAVariableAndIsDocumented(t *testing.T) {
	t.Parallel()
	var text string
	for _, page := range manual(t) {
		text += readFile(t, page)
	}
	listed := regexp.MustCompile(`(?m)^  ([a-z]+)\b`).FindAllStringSubmatch(keyrate(t, "--help").exits(0).stdout.String(), -1)
	if len(listed) < 6 {
		t.Errorf("the help lists %d commands", len(listed))
	}
	for _, match := range listed {
		command := match[1]
		help := keyrate(t, command, "--help").with("KEYRATE_NATS=nats://desk:s3cret@127.0.0.1:0", "KEYRATE_TOKEN=s3cret", "KEYRATE_PASSWORD=s3cret", "KEYRATE_HTTP_TOKEN=s3cret").exits(0)
		help.neverPrinted("s3cret")
		flags := regexp.MustCompile(`(?m)^      --([a-z-]+)`).FindAllStringSubmatch(help.stdout.String(), -1)
		if len(flags) < 3 {
			t.Errorf("%s lists %d flags", command, len(flags))
		}
		for _, flag := range flags {
			// What gives up data must be asked for each time.
			if !slices.Contains([]string{"version", "replace", "from-snapshot", "accept-loss"}, flag[1]) {
				help.prints(`\$KEYRATE_` + strings.ToUpper(strings.ReplaceAll(flag[1], "-", "_")))
			}
			if !strings.Contains(text, "--"+flag[1]) {
				t.Errorf("the manual lacks --%s", flag[1])
			}
		}
	}
	keyrate(t, "--version").exits(0).prints(`^keyrate \S+\n`)
}
