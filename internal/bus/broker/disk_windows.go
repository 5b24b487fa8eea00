package broker

import "golang.org/x/sys/windows"

// diskSpace returns the bytes that this user may yet write to a directory's volume, and its size.
func diskSpace(dir string) (free, size uint64, err error) {
	name, err := windows.UTF16PtrFromString(dir)
	if err == nil {
		err = windows.GetDiskFreeSpaceEx(name, &free, &size, nil)
	}
	return free, size, err
}
