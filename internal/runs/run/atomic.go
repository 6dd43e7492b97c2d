package run

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"syscall"
)

// stagedSuffix marks a file that is still being written. The folder's lock makes
// a fixed name safe, and what a kill leaves behind is simply overwritten.
const stagedSuffix = ".partial"

// WriteAtomically leaves either the old content or the new, whenever it is cut short.
func WriteAtomically(path string, write func(io.Writer) error) error {
	if err := stage(path, write); err != nil {
		return err
	}
	return commit(path)
}

// stage puts the next content of path on the disk beside it.
func stage(path string, write func(io.Writer) error) error {
	file, err := os.Create(path + stagedSuffix)
	if err != nil {
		return writeError(path, err)
	}
	buffer := bufio.NewWriterSize(file, 1<<16)
	if err = write(buffer); err == nil {
		err = buffer.Flush()
	}
	if err == nil {
		err = file.Sync()
	}
	if err = errors.Join(err, file.Close()); err != nil {
		unstage(path)
		return writeError(path, err)
	}
	return nil
}

func unstage(path string) { _ = os.Remove(path + stagedSuffix) }

// commit publishes staged files of one directory, in order.
func commit(paths ...string) error {
	for _, path := range paths {
		if err := os.Rename(path+stagedSuffix, path); err != nil {
			return writeError(path, err)
		}
	}
	// Not every file system can sync a directory, and only a power cut would show it.
	if dir, err := os.Open(filepath.Dir(paths[0])); err == nil {
		_ = dir.Sync()
		_ = dir.Close()
	}
	return nil
}

func writeError(path string, err error) error {
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) {
		return fmt.Errorf("the disk is full, so %s could not be written; free some space and resume: %w", path, err)
	}
	return fmt.Errorf("writing %s: %w", path, err)
}
