// Package shareddata finds, for tests, the reference data that is kept outside
// the repository, in shared/data beside the checkout.
package shareddata

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

// Path returns the place of a reference file, and skips the test if it is not there.
func Path(t testing.TB, name string) string {
	t.Helper()
	_, source, _, _ := runtime.Caller(0)
	path := filepath.Join(filepath.Dir(source), "..", "..", "..", "..", "shared", "data", filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		Skip(t, "the reference file "+name+" is not beside this checkout")
	}
	return path
}

// Skip skips a test that lacks something it needs. With KEYRATE_NO_SKIP set, it fails it instead.
func Skip(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv("KEYRATE_NO_SKIP") != "" {
		t.Fatal(reason)
	}
	t.Skip(reason)
}
