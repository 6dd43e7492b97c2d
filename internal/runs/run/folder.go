// Package run keeps an optimization in a folder, so that it can be stopped in
// any way at any moment and resumed with the same bits.
package run

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gofrs/flock"

	"github.com/sglscv/sglscv/internal/process/version"
	"github.com/sglscv/sglscv/internal/spec"
)

// The results of a run.
const (
	ResultFile  = "result.json"
	ControlFile = "control.csv"
	HistoryFile = "history.csv"
	VTUFile     = "control.vtu"
	ReportFile  = "report.html"
)

// StateFile is computed from a run's control on request.
const StateFile = "state.vtu"

const (
	manifestFile  = "run.json"
	checkpointDir = "checkpoints"
)

// ResultFiles lists what a run leaves for its user.
func ResultFiles() []string {
	return []string{ResultFile, ControlFile, HistoryFile, VTUFile, ReportFile}
}

// Folder is a run's directory, locked against other processes until Close.
type Folder struct {
	// Manifest may be changed before Prepare, which stores it.
	Manifest Manifest

	dir  string
	lock *flock.Flock
	// madeDir and unbegun say what CloseAfter must take back from a run that never began.
	madeDir, unbegun bool
	// replacing says that an older run is still there. It goes only once the new
	// one has proved valid.
	replacing bool
}

// Create claims dir for a new run. A run that is already there is refused
// unless overwrite is set.
func Create(dir string, manifest Manifest, overwrite bool) (*Folder, error) {
	f := &Folder{dir: dir, Manifest: manifest, madeDir: !exists(dir), unbegun: true}
	f.Manifest.Format, f.Manifest.Created, f.Manifest.Version = manifestFormat, time.Now().UTC(), version.String()
	f.Manifest.Settings = manifest.Settings.WithDefaults()
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, spec.BadInput("cannot make the run's folder: %w", err)
	}
	if err := f.acquire(); err != nil {
		return nil, err
	}
	var err error
	f.replacing = HoldsRun(dir)
	switch {
	case f.replacing && !overwrite:
		err = spec.BadInput("%s already holds a run: go on with `optimizer resume %[1]s`, "+
			"choose another --out, or add --overwrite", dir)
	case !f.replacing:
		// Stored at once, since loading a large problem gives a kill time to strike.
		err = f.SaveManifest()
	}
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}

// CreateUnder makes a folder in parent whose name is new and starts with label.
func CreateUnder(parent, label string, manifest Manifest) (*Folder, error) {
	if err := os.MkdirAll(parent, 0o777); err != nil {
		return nil, spec.BadInput("cannot make a folder for runs: %w", err)
	}
	base := filepath.Join(parent, plainName(label)+time.Now().Format("-20060102-150405"))
	dir := base
	for n := 2; ; n++ {
		err := os.Mkdir(dir, 0o777)
		if err == nil {
			break
		}
		if !errors.Is(err, fs.ErrExist) {
			return nil, spec.BadInput("cannot make the run's folder: %w", err)
		}
		dir = base + "-" + strconv.Itoa(n)
	}
	f, err := Create(dir, manifest, false)
	if err != nil {
		return nil, err
	}
	f.madeDir = true
	return f, nil
}

// plainName keeps of a user's text what is safe in a file name anywhere.
func plainName(text string) string {
	words := strings.FieldsFunc(text, func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9')
	})
	if len(words) == 0 {
		return "run"
	}
	name := strings.Join(words, "-")
	return name[:min(len(name), 40)]
}

// Open claims the run in dir.
func Open(dir string) (*Folder, error) {
	// Reading first keeps a lock file out of a folder that holds no run.
	if _, err := ReadManifest(dir); err != nil {
		return nil, err
	}
	f := &Folder{dir: dir}
	if err := f.acquire(); err != nil {
		return nil, err
	}
	var err error
	f.Manifest, err = ReadManifest(dir)
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}

// Dir is the folder's path, as it was given.
func (f *Folder) Dir() string { return f.dir }

// Replacing reports whether the folder still holds the run that is to be overwritten.
func (f *Folder) Replacing() bool { return f.replacing }

// SaveManifest stores f.Manifest.
func (f *Folder) SaveManifest() error {
	return WriteAtomically(f.path(manifestFile), WriteJSON(f.Manifest))
}

// Close releases the folder.
func (f *Folder) Close() error { return f.lock.Unlock() }

// CloseAfter is Close after work that gave err, which it passes on. A new run
// that was refused as bad input leaves nothing behind.
func (f *Folder) CloseAfter(err error) error {
	if f.unbegun && !f.replacing && errors.Is(err, spec.ErrBadInput) {
		_ = os.Remove(f.path(manifestFile))
		if f.madeDir {
			// Windows and NFS keep a file for as long as it is open.
			err = errors.Join(err, f.Close())
			_ = os.Remove(f.path(lockFile))
			_ = os.Remove(f.path(checkpointDir))
			_ = os.Remove(f.dir)
		}
	}
	return errors.Join(err, f.Close())
}

func (f *Folder) acquire() (err error) {
	f.lock, err = Lock(f.dir)
	return err
}

// removeOldRun touches only files that a run writes.
func (f *Folder) removeOldRun() error {
	paths := []string{f.path(manifestFile), f.path(StateFile)}
	for _, name := range ResultFiles() {
		paths = append(paths, f.path(name))
	}
	for _, path := range append(paths, storedFiles(f.dir)...) {
		if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("removing the old run: %w", err)
		}
	}
	f.replacing = false
	return nil
}

func (f *Folder) path(name string) string { return filepath.Join(f.dir, name) }

// HoldsRun reports whether a new run in dir would overwrite anything. One that
// never heard from its oracle, as after a mistyped address, does not count.
func HoldsRun(dir string) bool {
	names := ResultFiles()
	if m, err := ReadManifest(dir); err != nil || m.Fingerprint != "" {
		names = append(names, manifestFile)
	}
	return len(storedFiles(dir)) > 0 || slices.ContainsFunc(names, func(name string) bool {
		return exists(filepath.Join(dir, name))
	})
}

// StoredWork changes whenever the run in dir stores a solve or a round.
func StoredWork(dir string) string {
	var rounds, journaled int64
	for _, n := range (numberedFiles{filepath.Join(dir, checkpointDir), checkpointSuffix}).list() {
		rounds = int64(n)
	}
	journals := numberedFiles{filepath.Join(dir, checkpointDir), journalSuffix}
	for _, n := range journals.list() {
		if info, err := os.Stat(journals.path(n)); err == nil {
			journaled += max(info.Size()-int64(len(journalMagic)), 0)
		}
	}
	return fmt.Sprintf("%d rounds and %d bytes of journal", rounds, journaled)
}

func storedFiles(dir string) (paths []string) {
	for _, suffix := range []string{checkpointSuffix, journalSuffix} {
		files := numberedFiles{filepath.Join(dir, checkpointDir), suffix}
		for _, n := range files.list() {
			paths = append(paths, files.path(n))
		}
	}
	return paths
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// numberedFiles are those of a directory that are named by a number and a suffix.
type numberedFiles struct{ dir, suffix string }

func (f numberedFiles) path(n int) string {
	return filepath.Join(f.dir, fmt.Sprintf("%012d%s", n, f.suffix))
}

// list returns the numbers in ascending order.
func (f numberedFiles) list() (numbers []int) {
	entries, _ := os.ReadDir(f.dir) // no directory, no files
	for _, entry := range entries {
		n, err := strconv.Atoi(strings.TrimSuffix(entry.Name(), f.suffix))
		if err == nil && filepath.Base(f.path(n)) == entry.Name() {
			numbers = append(numbers, n)
		}
	}
	return numbers
}
