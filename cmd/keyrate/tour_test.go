package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"
)

var consoleBlock = regexp.MustCompile("(?ms)^```console\n(.*?)^```")

func TestTheManualsOutputIsTheProducts(t *testing.T) {
	t.Parallel()
	needShell(t)
	// These pages must show output, and each has a folder that its commands run in. The others' run at the root.
	folders := map[string]string{"README.md": ".", "tour.md": "examples/tour"}
	for _, page := range manual(t) {
		blocks := consoleBlock.FindAllStringSubmatch(readFile(t, page), -1)
		folder, mustShow := folders[filepath.Base(page)]
		if blocks == nil && !mustShow {
			continue
		}
		t.Run(filepath.Base(page), func(t *testing.T) {
			if blocks == nil {
				t.Fatal("it shows no output")
			}
			server := startProcessor(t).ready()
			for _, block := range blocks {
				for _, exchange := range strings.Split("\n"+block[1], "\n$ ")[1:] {
					command, shown, _ := strings.Cut(exchange, "\n")
					checkExchange(t, server, filepath.Join("../..", folder), command, shown)
				}
			}
		})
	}
}

// checkExchange wants a command to print exactly what is shown, where three dots stand for any lines or, within a line, any text.
func checkExchange(t *testing.T, server processor, folder, command, shown string) {
	var pattern string
	for line := range strings.Lines(strings.TrimSuffix(shown, "\n") + "\n") {
		if line == "...\n" {
			pattern += `(?:.*\n)*`
		} else {
			pattern += strings.ReplaceAll(regexp.QuoteMeta(line), `\.\.\.`, `.*`)
		}
	}
	want := regexp.MustCompile(`\A` + pattern + `\z`)
	for deadline := time.Now().Add(patience); ; {
		out, err := shell(t, server, folder, command).CombinedOutput()
		if err == nil && want.Match(out) {
			return
		}
		// A question may come before the processor has applied what was just published.
		if strings.Contains(command, "publish") || time.Now().After(deadline) {
			t.Fatalf("%s: %v; it printed\n%s\nand the manual shows\n%s", command, err, out, shown)
		}
	}
}

// shell readies a command line of the manual, with a test's processor in place of the usual one.
func shell(t *testing.T, server processor, folder, command string) *exec.Cmd {
	ours := strings.NewReplacer("nats://"+usualListen, server.url(), usualHTTP, strings.TrimPrefix(server.http, "http://"), "curl ", "curl --fail --noproxy '*' ")
	sh := exec.CommandContext(t.Context(), "sh", "-c", ours.Replace(command))
	sh.Dir, sh.Env = folder, keyrate(t).with("PATH="+binaries+string(os.PathListSeparator)+os.Getenv("PATH"), "KEYRATE_NATS="+server.url()).Env
	return sh
}
