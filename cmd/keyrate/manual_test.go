package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/keyrate/keyrate/internal/base/shareddata"
)

var (
	fenced = regexp.MustCompile("(?ms)^```(sh|json)\n(.*?)^```")
	// A command runs to the end of its line, of its here-document, or of a quote that spans lines.
	shellCommand = regexp.MustCompile(`(?s)[^\n]*<<'EOF'\n.*?\nEOF\n|(?:[^'\n#]|'[^']*')+(?:#[^\n]*)?\n`)
	// These build, install or deploy, which other checks cover.
	notRun = regexp.MustCompile(`^(make|go|npm|docker|export|KEYRATE_PASSWORD=\S+) `)
	link   = regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]+))?\)`)
)

func manual(t *testing.T) []string {
	pages, err := filepath.Glob("../../docs/*.md")
	must(t, err)
	return append(pages, "../../README.md")
}

func needShell(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		shareddata.Skip(t, "the examples need a POSIX shell")
	}
}

// Each page gets a processor of its own with the small book, which stands in for any server that the page starts.
func TestTheManualsExamplesRun(t *testing.T) {
	t.Parallel()
	needShell(t)
	for _, page := range manual(t) {
		blocks := fenced.FindAllStringSubmatch(readFile(t, page), -1)
		if blocks == nil {
			continue
		}
		t.Run(filepath.Base(page), func(t *testing.T) {
			server := startProcessor(t).ready()
			must(t, os.CopyFS(filepath.Join(server.Dir, "examples"), os.DirFS("../../examples")))
			keyrate(t, "publish", "--nats", server.url(), exampleBook).exits(0)
			for _, block := range blocks {
				if block[1] == "sh" {
					runExamples(t, server, block[2])
				} else if strings.HasPrefix(block[2], `{"kind":`) {
					keyrate(t, "replay", "-").reading(block[2]).exits(0).neverPrinted("unknown_field")
				}
			}
		})
	}
}

func runExamples(t *testing.T, server processor, block string) {
	for _, command := range shellCommand.FindAllString(block, -1) {
		if notRun.MatchString(command) {
			continue
		}
		if _, err := exec.LookPath("curl"); err != nil && strings.HasPrefix(command, "curl") {
			shareddata.Skip(t, "the rest of these examples need curl")
		}
		line, _, _ := strings.Cut(command, "#")
		line, background := strings.CutSuffix(strings.TrimSpace(line), " &")
		if background || strings.HasPrefix(line, "keyrate watch") {
			p := keyrate(t, strings.Fields(line)[1:]...).with("KEYRATE_LISTEN=127.0.0.1:0", "KEYRATE_HTTP=127.0.0.1:0", "KEYRATE_DATA="+t.TempDir())
			if !background {
				p.with("KEYRATE_NATS=" + server.url())
			}
			p.start().prints(`http=|DV01|dv01`)
			_ = p.Process.Kill()
			_ = p.Wait()
			continue
		}
		// A question may come before the processor has applied what was just published.
		eventually(t, command, func() bool {
			out, err := shell(t, server, server.Dir, command).CombinedOutput()
			if err != nil && !strings.Contains(string(out), "no portfolio or instrument") {
				t.Errorf("%s%v\n%s", command, err, out)
				return true
			}
			return err == nil
		})
	}
}

func TestTheManualsLinksLeadSomewhere(t *testing.T) {
	for _, page := range manual(t) {
		for _, match := range link.FindAllStringSubmatch(readFile(t, page), -1) {
			target := page
			if match[1] != "" {
				target = filepath.Join(filepath.Dir(page), match[1])
			}
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s: %v", page, err)
			} else if heading := `(?mi)^#+ ` + strings.ReplaceAll(match[2], "-", `\W+`) + `$`; match[2] != "" && !regexp.MustCompile(heading).MatchString(readFile(t, target)) {
				t.Errorf("%s: %s has no heading %q", page, target, match[2])
			}
		}
	}
}
