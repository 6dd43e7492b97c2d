package run

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sglscv/sglscv/internal/process/version"
)

func TestAFolderHasOneHolder(t *testing.T) {
	dir := t.TempDir()
	holder := create(dir)
	_, err := Open(dir)
	wantError(t, err, true, "in use")
	_, err = Create(dir, testManifest(), true)
	wantError(t, err, true, "in use")
	must(execute(t.Context(), holder, cheap()))
	must(0, reopen(dir).Close())
}

func TestARunIsOverwrittenOnlyWhenAskedAndOnlyByAValidRun(t *testing.T) {
	dir := t.TempDir()
	own := filepath.Join(dir, checkpointDir, "notes.txt")
	must(execute(t.Context(), create(dir), cheap()))
	must(0, os.WriteFile(own, nil, 0o666))

	_, err := Create(dir, testManifest(), false)
	wantError(t, err, true, "already holds a run")
	next := testManifest()
	next.Settings.MaxEvaluations, next.InitialFile = 8, filepath.Join(dir, "missing.csv")
	_, err = execute(t.Context(), must(Create(dir, next, true)), cheap())
	wantError(t, err, true, "missing.csv")
	wantUndisturbedResults(t, dir)
	if m := must(ReadManifest(dir)); m.Settings.MaxEvaluations != testBudget {
		t.Errorf("the manifest became %+v", m)
	}

	next.InitialFile = filepath.Join(dir, ControlFile)
	summary := must(execute(t.Context(), must(Create(dir, next, true)), cheap()))
	if files := stored(dir, checkpointSuffix); summary.Evaluations != 8 || len(files) != 2 || !exists(own) {
		t.Errorf("%d evaluations, checkpoints %v, the user's own file is there: %v", summary.Evaluations, files, exists(own))
	}
}

func TestFetchedResultsCountAsARun(t *testing.T) {
	dir := t.TempDir()
	must(0, os.WriteFile(filepath.Join(dir, ControlFile), nil, 0o666))
	_, err := Create(dir, testManifest(), false)
	wantError(t, err, true, "already holds a run")
}

func TestARefusedRunLeavesNothing(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "out")
	f := create(dir)
	f.Manifest.Settings.Initial = []float64{1}
	_, err := execute(t.Context(), f, cheap())
	wantError(t, err, true, "initial control")
	if exists(dir) {
		t.Error("its folder is still there")
	}
}

func TestARunKilledWhileItsProblemLoadsIsResumed(t *testing.T) {
	live, left := t.TempDir(), t.TempDir()
	f := create(live)
	must(0, os.CopyFS(left, os.DirFS(live)))
	must(0, f.Close())
	must(execute(t.Context(), reopen(left), cheap()))
	wantUndisturbedResults(t, left)
}

func TestFreshFoldersAreNewAndPlainlyNamed(t *testing.T) {
	parent := t.TempDir()
	first, second := must(CreateUnder(parent, "../my plate-auto", testManifest())), must(CreateUnder(parent, "../my plate-auto", testManifest()))
	if first.Dir() == second.Dir() || !strings.HasPrefix(first.Dir(), filepath.Join(parent, "my-plate-auto-")) {
		t.Errorf("the folders are %s and %s", first.Dir(), second.Dir())
	}
	must(0, first.Close())
	must(0, second.Close())
}

func TestManifestsThatCannotBeUsed(t *testing.T) {
	for content, want := range map[string]string{
		"":                             "is damaged",
		`{"name": "another program"}`:  "does not describe a run",
		`{"format": 2, "settings": 1}`: "use a newer optimizer",
	} {
		dir := t.TempDir()
		_, err := Open(dir)
		wantError(t, err, true, "holds no run")
		must(0, os.WriteFile(filepath.Join(dir, manifestFile), []byte(content), 0o666))
		_, err = Open(dir)
		wantError(t, err, true, want)
	}
}

func TestAResultThatCannotBeReplacedLeavesTheOldOnesWhole(t *testing.T) {
	dir := t.TempDir()
	interruptAt(t, create(dir), 12)
	before := map[string]string{}
	for _, name := range ResultFiles() {
		before[name] = string(must(os.ReadFile(filepath.Join(dir, name))))
	}
	// This blocks the file's move, as an open spreadsheet does on Windows.
	obstacle := filepath.Join(dir, ControlFile+replacedSuffix)
	must(0, os.MkdirAll(filepath.Join(obstacle, "full"), 0o777))
	_, err := execute(t.Context(), reopen(dir), cheap())
	wantError(t, err, false, "close any program")
	wantError(t, StoreResults(dir, map[string][]byte{ResultFile: nil, ControlFile: nil}), false, ControlFile)
	for name, content := range before {
		if string(must(os.ReadFile(filepath.Join(dir, name)))) != content {
			t.Errorf("%s has changed", name)
		}
	}

	must(0, os.RemoveAll(obstacle))
	idle := cheap()
	must(execute(t.Context(), reopen(dir), idle))
	wantUndisturbedResults(t, dir)
	if left := must(filepath.Glob(filepath.Join(dir, "*.*.*"))); idle.Solves() > 0 || len(left) > 0 {
		t.Errorf("it took %d more solves, and left %v", idle.Solves(), left)
	}
}

func TestTheManifestNamesEachVersionThatRan(t *testing.T) {
	dir := t.TempDir()
	interruptAt(t, create(dir), 12)
	f := reopen(dir)
	if m := f.Manifest; m.Version != version.String() || m.ResumedBy != nil {
		t.Errorf("begun by %q, resumed by %q", m.Version, m.ResumedBy)
	}
	f.Manifest.Version = "v0.1.0"
	must(execute(t.Context(), f, cheap()))
	if m := must(ReadManifest(dir)); m.Version != "v0.1.0" || !slices.Equal(m.ResumedBy, []string{version.String()}) {
		t.Errorf("begun by %q, resumed by %q", m.Version, m.ResumedBy)
	}
}
