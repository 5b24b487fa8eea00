package broker

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// lockDir claims a data directory until the file is closed or the process dies.
// The server takes no lock itself, and two that share a directory corrupt it.
func lockDir(dir string) (*os.File, error) {
	if dir == "" {
		return nil, errors.New("the broker needs a data directory")
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("create the data directory: %w", err)
	}
	file, err := os.OpenFile(filepath.Join(dir, "lock"), os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return nil, fmt.Errorf("open the data directory: %w", err)
	}
	if err := tryLock(file); err != nil {
		file.Close()
		if errors.Is(err, errLocked) {
			return nil, fmt.Errorf("data directory %s is in use by another process; stop it, or choose another with --data", dir)
		}
		return nil, fmt.Errorf("lock data directory %s: %w", dir, err)
	}
	return file, nil
}
