//go:build linux || darwin || freebsd

package broker

import (
	"errors"

	"golang.org/x/sys/unix"
)

// diskSpace returns the bytes that this user may yet write to a directory's file system, and its size.
func diskSpace(dir string) (free, size uint64, err error) {
	var disk unix.Statfs_t
	err = unix.Statfs(dir, &disk)
	if err == nil && disk.Blocks == 0 { // some network file systems do not say
		err = errors.ErrUnsupported
	}
	return uint64(max(int64(disk.Bavail), 0)) * uint64(disk.Bsize), disk.Blocks * uint64(disk.Bsize), err
}
