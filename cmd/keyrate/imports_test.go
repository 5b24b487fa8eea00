package main

import (
	"os/exec"
	"strings"
	"testing"
)

const module = "github.com/keyrate/keyrate/"

// layers lists the groups of packages, lowest first. A package may import those of its own
// group and of earlier layers, but not those of another group in its own layer.
var layers = [][]string{
	{"internal/base"},
	{"engine", "messages"},
	{"state"},
	{"internal/analysis", "internal/store"},
	{"consumer"},
	{"internal/render"},
	{"internal/bus"},
	{"internal/files", "internal/history"},
	{"internal/web", "internal/demo"},
	{"cmd/keyrate"},
	{"bench", "examples"},
}

// otherModules gives the lowest group that may depend on each, directly or not.
var otherModules = map[string]string{
	"github.com/nats-io/":            "internal/store",
	"go.opentelemetry.io/":           "consumer",
	"github.com/nats-io/nats-server": "internal/bus",
}

// layerOf returns a package's layer and group, or -1 if it has none.
func layerOf(name string) (layer int, group string) {
	for layer, groups := range layers {
		for _, group := range groups {
			if strings.HasPrefix(name+"/", group+"/") {
				return layer, group
			}
		}
	}
	return -1, ""
}

// mayDependOn takes a package of this module, and the import path of any package.
func mayDependOn(name, path string) bool {
	layer, group := layerOf(name)
	if other, ours := strings.CutPrefix(path, module); ours {
		otherLayer, otherGroup := layerOf(other)
		return otherLayer < layer || otherGroup == group
	}
	for prefix, lowest := range otherModules {
		lowestLayer, _ := layerOf(lowest)
		if strings.HasPrefix(path, prefix) && (layer < lowestLayer || layer == lowestLayer && group != lowest) {
			return false
		}
	}
	return true
}

func TestImportsPointOneWay(t *testing.T) {
	t.Parallel()
	// Each system has files of its own, with their own imports.
	for _, system := range []string{"linux", "windows"} {
		list := exec.Command("go", "list", "-e", "-f", `{{.ImportPath}} {{join .Deps " "}}`, module+"...")
		list.Env = append(list.Environ(), "GOOS="+system)
		out, err := list.Output()
		if err != nil || !strings.Contains(string(out), module+"engine") {
			t.Fatalf("go list for %s: %v", system, err)
		}
		for line := range strings.Lines(string(out)) {
			paths := strings.Fields(line)
			name := strings.TrimPrefix(paths[0], module)
			if layer, _ := layerOf(name); layer < 0 {
				t.Errorf("%s belongs to no layer", name)
				continue
			}
			for _, path := range paths[1:] {
				if !mayDependOn(name, path) {
					t.Errorf("on %s, %s depends on %s", system, name, path)
				}
			}
		}
	}
}

func TestTheLayersForbidWhatTheyShould(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name, path string
		allowed    bool
	}{
		{"state", module + "engine", true},
		{"internal/web/httpapi", module + "internal/web/live", true},
		{"consumer", "github.com/nats-io/nats.go", true},
		{"engine", module + "messages", false},
		{"internal/base/wire", module + "messages", false},
		{"internal/history/past", module + "internal/files/sheet", false},
		{"cmd/keyrate", module + "bench", false},
		{"state", "github.com/nats-io/nats.go", false},
		{"internal/analysis/query", "go.opentelemetry.io/otel", false},
		{"consumer", "github.com/nats-io/nats-server/v2/server", false},
	} {
		if mayDependOn(c.name, c.path) != c.allowed {
			t.Errorf("%s on %s: want allowed to be %t", c.name, c.path, c.allowed)
		}
	}
	if layer, _ := layerOf("internal/basement"); layer >= 0 {
		t.Error("a package outside every group has a layer")
	}
}
