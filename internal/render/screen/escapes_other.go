//go:build !windows

package screen

import "os"

// enableEscapes has nothing to do where every terminal obeys them.
func enableEscapes(*os.File) (restore func(), ok bool) { return func() {}, true }
