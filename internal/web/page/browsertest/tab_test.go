package browsertest

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/keyrate/keyrate/internal/base/shareddata"
)

// The browser's zone is not UTC, nor a whole number of hours from it, so that a mix-up shows.
const browserZone = "Asia/Kolkata"

// All the tests share these. The browser is nil if there is none on the path.
var (
	binary  string
	browser context.Context
)

func TestMain(m *testing.M) {
	path, err := exec.LookPath("chromium")
	if err != nil {
		m.Run()
		return
	}
	dir, err := os.MkdirTemp("", "keyrate-page-")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	if out, err := exec.Command("go", "build", "-buildvcs=false", "-o", dir, "../../../../cmd/keyrate").CombinedOutput(); err != nil {
		panic(fmt.Sprintf("%v\n%s", err, out))
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(path), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0)) // Chromium will not start as root with its sandbox
	allocator, release := chromedp.NewExecAllocator(context.Background(), options...)
	defer release()
	started, stop := chromedp.NewContext(allocator)
	defer stop()
	if err := chromedp.Do(started); err != nil {
		panic(err)
	}
	binary, browser = filepath.Join(dir, "keyrate"), started
	m.Run()
}

func needBrowser(t *testing.T) {
	if browser == nil {
		shareddata.Skip(t, "the page's tests need chromium on the path")
	}
}

// tab is a page with storage of its own. Anything in its console fails the test.
type tab struct {
	t   *testing.T
	ctx context.Context
	// Chromium logs each request that fails, which a test of an outage or a refusal expects.
	requestsMayFail atomic.Bool
}

func openTab(t *testing.T, url string) *tab {
	ctx, closeTab := chromedp.NewContext(browser, chromedp.WithNewBrowserContext())
	b := &tab{t: t, ctx: ctx}
	must(t, chromedp.Do(ctx))
	var listening sync.WaitGroup
	console := chromedp.Console(ctx)
	listening.Go(func() {
		for m, err := range console {
			if err == nil && m.Type != "debug" && (m.Source != "network" || !b.requestsMayFail.Load()) {
				t.Errorf("the console has: %s", m)
			}
		}
	})
	t.Cleanup(func() { closeTab(); listening.Wait() })
	_, err := chromedp.Call(ctx, emulation.SetTimezoneOverride, emulation.SetTimezoneOverrideParams{TimezoneID: browserZone})
	must(t, err)
	_, err = chromedp.Call(ctx, emulation.SetFocusEmulationEnabled, emulation.SetFocusEmulationEnabledParams{Enabled: true})
	must(t, err)
	b.do(chromedp.EmulateViewport(1366, 768))
	if url != "" {
		b.do(chromedp.Navigate(url))
	}
	return b
}

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	must(b.t, chromedp.Do(ctx, steps...))
}

func quote(text string) string {
	quoted, _ := json.Marshal(text)
	return string(quoted)
}

// value returns what an expression gives, as text. $ finds an element.
func (b *tab) value(expression string) string {
	b.t.Helper()
	text, err := chromedp.Run(b.ctx, chromedp.Evaluate[string](`(($) => String(`+expression+`))((s) => document.querySelector(s))`))
	must(b.t, err)
	return text
}

func (b *tab) awaits(expression, pattern string) {
	b.t.Helper()
	wanted := regexp.MustCompile(pattern)
	eventually(b.t, func() string {
		if got := b.value(expression); !wanted.MatchString(got) {
			return fmt.Sprintf("%s is %.300q, want %s\nthe page has: %.1500q", expression, got, pattern, b.value("document.body.innerText"))
		}
		return ""
	})
}

func (b *tab) gives(expression, want string) {
	b.t.Helper()
	b.awaits(expression, "^"+regexp.QuoteMeta(want)+"$")
}

// cutShort lists whatever figure, or the page itself, is wider than its room.
const cutShort = `[...document.querySelectorAll("td.num, .tile, .bars .num, html")].filter((e) => e.scrollWidth > e.clientWidth).map((e) => e.textContent.slice(0, 40))`

func textOf(selector string) string {
	return fmt.Sprintf(`$(%[1]s)?.checkVisibility({visibilityProperty: true}) && $(%[1]s).textContent`, quote(selector))
}

// shows waits until an element is in view with just this text.
func (b *tab) shows(selector, want string) { b.t.Helper(); b.gives(textOf(selector), want) }

func (b *tab) says(selector, pattern string) { b.t.Helper(); b.awaits(textOf(selector), pattern) }

// rows waits until a table's first rows are these.
func (b *tab) rows(table string, first ...string) {
	b.t.Helper()
	b.gives(fmt.Sprintf(`[...document.querySelectorAll("#%s tbody [data-row]")].slice(0, %d).map((r) => r.dataset.row).join("|")`, table, len(first)), strings.Join(first, "|"))
}

func (b *tab) click(selector string) {
	b.t.Helper()
	b.gives(fmt.Sprintf(`Boolean($(%[1]s)) && !$(%[1]s).disabled`, quote(selector)), "true")
	b.do(chromedp.Click(chromedp.CSS(selector)))
}

func (b *tab) focus(selector string) {
	b.t.Helper()
	b.gives(fmt.Sprintf(`($(%[1]s)?.focus(), document.activeElement === $(%[1]s))`, quote(selector)), "true")
}

// enter types over what a field has.
func (b *tab) enter(selector, keys string) {
	b.t.Helper()
	b.focus(selector)
	b.value(`document.activeElement.select()`)
	b.press(keys)
}

func (b *tab) press(keys string) { b.t.Helper(); b.do(chromedp.KeyEvent(keys)) }

func cell(table, row, column string) string {
	return fmt.Sprintf(`#%s [data-row=%q] [data-column=%q]`, table, row, column)
}

func tile(label string) string { return fmt.Sprintf(`[data-tile=%q] strong`, label) }
