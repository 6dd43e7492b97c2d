package run

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"syscall"
	"time"
)

// stagedSuffix marks a file that is still being written. The folder's lock makes
// a fixed name safe, and what a kill leaves behind is simply overwritten.
const stagedSuffix = ".partial"

// replacedSuffix marks a file that is about to give way to a staged one.
const replacedSuffix = ".replaced"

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
	err = write(buffer)
	if err == nil {
		err = buffer.Flush()
	}
	if err == nil {
		err = file.Sync()
	}
	err = errors.Join(err, file.Close())
	if err != nil {
		unstage(path)
		return writeError(path, err)
	}
	return nil
}

func unstage(path string) { _ = os.Remove(path + stagedSuffix) }

// commit publishes staged files of one directory, in order.
func commit(paths ...string) error {
	for _, path := range paths {
		if err := Rename(path+stagedSuffix, path); err != nil {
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

// replace publishes staged files of one directory as a set, of which the last
// vouches for the others, and removes the stale ones. The old files are first
// moved aside, which Windows refuses for one that is open elsewhere. The old set
// is then put back whole.
func replace(staged, stale []string) error {
	old := slices.Concat(stale, staged)
	slices.Reverse(old)
	var moved []string
	for _, path := range old {
		err := Rename(path, path+replacedSuffix)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if err != nil {
			for _, back := range slices.Backward(moved) {
				err = errors.Join(err, Rename(back+replacedSuffix, back))
			}
			for _, path := range staged {
				unstage(path)
			}
			return fmt.Errorf("%s cannot be replaced; close any program that has it open, and try again: %w", path, err)
		}
		moved = append(moved, path)
	}
	if err := commit(staged...); err != nil {
		return err
	}
	for _, path := range old {
		_ = os.Remove(path + replacedSuffix) // also what a kill left
	}
	return nil
}

// StoreResults replaces the result files in dir by those given, by name. Other
// names are ignored.
func StoreResults(dir string, files map[string][]byte) error {
	var staged, stale []string
	for _, name := range slices.Backward(ResultFiles()) {
		path := filepath.Join(dir, name)
		content, given := files[name]
		if !given {
			stale = append(stale, path)
			continue
		}
		if err := stage(path, WriteBytes(content)); err != nil {
			return err
		}
		staged = append(staged, path)
	}
	if _, complete := files[ResultFile]; !complete {
		return fmt.Errorf("the results have no %s", ResultFile)
	}
	return replace(staged, stale)
}

// WriteBytes returns a function that writes content.
func WriteBytes(content []byte) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	}
}

// Rename is os.Rename. On Windows it tries for a second, since virus scanners
// and indexers hold new files open for a moment.
func Rename(from, to string) error {
	for pause := 10 * time.Millisecond; ; pause *= 2 {
		err := os.Rename(from, to)
		if err == nil || runtime.GOOS != "windows" || errors.Is(err, fs.ErrNotExist) || pause > time.Second/2 {
			return err
		}
		time.Sleep(pause)
	}
}

func writeError(path string, err error) error {
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) {
		return fmt.Errorf("the disk is full, so %s could not be written; free some space and resume: %w", path, err)
	}
	return fmt.Errorf("writing %s: %w", path, err)
}
