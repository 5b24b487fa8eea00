// Package browsertest tests the page in headless Chromium against the built binary.
// It stands apart because the browser's protocol is slow to compile.
package browsertest
