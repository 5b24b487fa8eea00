//go:build unix

package broker

import (
	"os"

	"golang.org/x/sys/unix"
)

const (
	errLocked       = unix.EWOULDBLOCK
	errAddressInUse = unix.EADDRINUSE
)

func tryLock(file *os.File) error {
	return unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB)
}
