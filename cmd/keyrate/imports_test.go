package main

import (
	"os/exec"
	"strings"
	"testing"
)

func TestImportsPointOneWay(t *testing.T) {
	t.Parallel()
	const module = "github.com/keyrate/keyrate/"
	above := []string{module + "consumer", "github.com/nats-io/", "go.opentelemetry.io/"}
	for name, forbidden := range map[string][]string{
		"engine":   append([]string{module + "messages", module + "state"}, above...),
		"messages": append([]string{module + "engine", module + "state"}, above...),
		"state":    above,
		"consumer": {module + "cmd", "github.com/nats-io/nats-server"},
	} {
		out, err := exec.Command("go", "list", "-deps", module+name).Output()
		if err != nil || !strings.Contains(string(out), module+name) {
			t.Fatalf("go list %s: %v", name, err)
		}
		for _, path := range forbidden {
			if strings.Contains("\n"+string(out), "\n"+path) {
				t.Errorf("%s depends on %s", name, path)
			}
		}
	}
}
