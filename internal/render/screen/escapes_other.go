//go:build !windows

package screen

import "os"

// enableEscapes has nothing to do outside Windows, where every terminal obeys escape sequences.
func enableEscapes(*os.File) (restore func(), ok bool) { return func() {}, true }
