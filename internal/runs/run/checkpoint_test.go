package run

import (
	"encoding/binary"
	"hash/crc32"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"

	"github.com/sglscv/sglscv/internal/engine/snapshot"
)

// twiceInterrupted has the checkpoints of rounds 0, 1 and 3, and has finished 26 solves.
func twiceInterrupted(t *testing.T) (dir string, files []string) {
	dir = t.TempDir()
	interruptAt(t, create(dir), 12)
	interruptAt(t, reopen(dir), 16)
	files = stored(dir, checkpointSuffix)
	if len(files) != 3 {
		t.Fatalf("the checkpoints are %v", files)
	}
	return dir, files
}

func TestADamagedCheckpointFallsBack(t *testing.T) {
	for name, damage := range map[string]func([]byte) []byte{
		"flipped bit": flipMiddleBit,
		"cut short":   func(data []byte) []byte { return data[:len(data)/2] },
		"empty":       func([]byte) []byte { return nil },
		"zeroed":      func(data []byte) []byte { return make([]byte, len(data)) },
		"four zeros":  func([]byte) []byte { return make([]byte, 4) },
	} {
		t.Run(name, func(t *testing.T) {
			dir, files := twiceInterrupted(t)
			edit(t, files[2], damage)
			oracle := cheap()
			must(execute(t.Context(), reopen(dir), oracle))
			wantUndisturbedResults(t, dir)
			if want := testBudget - 26; oracle.Solves() != want {
				t.Errorf("%d more solves, want %d: the journal reaches back to the previous checkpoint", oracle.Solves(), want)
			}
			if now := stored(dir, checkpointSuffix); len(now) != 2 || now[0] != files[0] {
				t.Errorf("the ended run keeps %v, want the first checkpoint and the last", now)
			}
		})
	}
}

func TestADamagedCheckpointDisplacesNoWholeOne(t *testing.T) {
	dir, files := twiceInterrupted(t)
	edit(t, files[2], flipMiddleBit)
	interruptAt(t, reopen(dir), 10)
	if now := stored(dir, checkpointSuffix); len(now) != 3 || !slices.Equal(now[:2], files[:2]) {
		t.Errorf("the checkpoints %v became %v", files, now)
	}
}

func TestWithEveryCheckpointDamagedTheUserDecides(t *testing.T) {
	dir, files := twiceInterrupted(t)
	for _, file := range files {
		edit(t, file, flipMiddleBit)
	}
	_, err := execute(t.Context(), reopen(dir), cheap())
	wantError(t, err, false, "every checkpoint")
	if err := os.RemoveAll(filepath.Join(dir, checkpointDir)); err != nil {
		t.Fatal(err)
	}
	must(execute(t.Context(), reopen(dir), cheap()))
	wantUndisturbedResults(t, dir)
}

func TestANewerCheckpointIsRefusedAndKept(t *testing.T) {
	dir, files := twiceInterrupted(t)
	edit(t, files[2], func(data []byte) []byte {
		data[len(checkpointMagic)]++
		data = data[:len(data)-crc32.Size]
		return binary.LittleEndian.AppendUint32(data, crc32.Checksum(data, castagnoli))
	})
	_, err := execute(t.Context(), reopen(dir), cheap())
	wantError(t, err, true, "use a newer optimizer")
	if !exists(files[2]) {
		t.Error("it was removed")
	}
}

func TestHalfWrittenFilesAreIgnoredAndRemoved(t *testing.T) {
	dir, _ := twiceInterrupted(t)
	partial := []string{filepath.Join(dir, checkpointDir, "000000000004.checkpoint.partial"), filepath.Join(dir, ControlFile+stagedSuffix)}
	for _, path := range partial {
		if err := os.WriteFile(path, []byte(checkpointMagic), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	must(execute(t.Context(), reopen(dir), cheap()))
	wantUndisturbedResults(t, dir)
	if slices.ContainsFunc(partial, exists) {
		t.Error("a partial file is left")
	}
}

func TestAFullDiskIsReportedAndLosesNothing(t *testing.T) {
	if !exists("/dev/full") {
		t.Skip("this system has no device that is always full")
	}
	for _, file := range []string{
		"checkpoints/000000000006.checkpoint.partial", "checkpoints/000000000002.journal",
		ControlFile + stagedSuffix, VTUFile + stagedSuffix, ResultFile + stagedSuffix,
	} {
		t.Run(filepath.Base(file), func(t *testing.T) {
			dir := t.TempDir()
			interruptAt(t, create(dir), 12)
			_, err := execute(t.Context(), reopen(dir), dear(1, func() error { return os.Symlink("/dev/full", filepath.Join(dir, file)) }))
			wantError(t, err, false, "the disk is full")
			must(ReadSummary(dir))
			_ = os.Remove(filepath.Join(dir, file))
			must(execute(t.Context(), reopen(dir), cheap()))
			wantUndisturbedResults(t, dir)
		})
	}
}

func TestCheckpointsAreStreamed(t *testing.T) {
	state := make([]float64, 4<<20)
	list := func(c *snapshot.Codec) { c.Floats(&state) }
	c := checkpoints{files: numberedFiles{t.TempDir(), checkpointSuffix}}
	allocated := func(do func() error) float64 {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		must(0, do())
		runtime.ReadMemStats(&after)
		return float64(after.TotalAlloc-before.TotalAlloc) / float64(8*len(state))
	}
	saving := allocated(func() error { return c.save(1, list) })
	loading := allocated(func() error { return loadCheckpoint(c.files.path(1), list) })
	if saving > 0.1 || loading > 1.1 {
		t.Errorf("saving allocated %.2f times the state, and loading %.2f", saving, loading)
	}
}
