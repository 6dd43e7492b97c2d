package run

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"

	"github.com/gofrs/flock"
	"golang.org/x/sys/unix"
)

// NFS turns flock into this kind of lock, which needs a file that is open for writing.
func TestTheLockFileTakesAByteRangeLock(t *testing.T) {
	dir := must(filepath.EvalSymlinks(t.TempDir()))
	lock := must(Lock(dir))
	defer func() { _ = lock.Unlock() }()
	for _, entry := range must(os.ReadDir("/proc/self/fd")) {
		if target, _ := os.Readlink("/proc/self/fd/" + entry.Name()); target == filepath.Join(dir, lockFile) {
			must(0, unix.FcntlFlock(uintptr(must(strconv.Atoi(entry.Name()))), unix.F_SETLK, &unix.Flock_t{Type: unix.F_WRLCK}))
			return
		}
	}
	t.Error("the lock file is not open")
}

func TestAFileSystemWithoutLocksCanBeUsed(t *testing.T) {
	for code, usable := range map[syscall.Errno]bool{syscall.ENOSYS: true, syscall.ENOLCK: true, syscall.EIO: false} {
		_, err := lockWith(t.TempDir(), func(*flock.Flock) (bool, error) { return false, fmt.Errorf("flock: %w", code) })
		if (err == nil) != usable {
			t.Errorf("%v gave %v", code, err)
		}
	}
}
