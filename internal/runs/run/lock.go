package run

import (
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"syscall"

	"github.com/gofrs/flock"

	"github.com/sglscv/sglscv/internal/spec"
)

const lockFile = ".lock"

// Lock keeps other processes out of dir. The system releases it when its holder
// dies, so it is never stale.
func Lock(dir string) (*flock.Flock, error) { return lockWith(dir, (*flock.Flock).TryLock) }

func lockWith(dir string, try func(*flock.Flock) (bool, error)) (*flock.Flock, error) {
	open := func(mode int) *flock.Flock {
		return flock.New(filepath.Join(dir, lockFile), flock.SetFlag(os.O_CREATE|mode), flock.SetPermissions(0o666))
	}
	// NFS grants an exclusive lock only on a file that is open for writing.
	lock := open(os.O_RDWR)
	locked, err := try(lock)
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EROFS) {
		lock = open(os.O_RDONLY) // the file may be a colleague's
		locked, err = try(lock)
	}
	switch {
	case errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.ENOLCK):
		// As on Lustre that is mounted without flock, or NFS with no lock daemon.
		slog.Warn("this file system has no locks, so take care that only one optimizer uses the folder", "folder", dir, "cause", err)
	case err != nil:
		return nil, spec.BadInput("cannot lock %s: %w", dir, err)
	case !locked:
		return nil, spec.BadInput("%s is in use by another optimizer process", dir)
	}
	return lock, nil
}
