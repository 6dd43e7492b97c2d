//go:build unix

package command

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/oracle"
)

const (
	usual  = "command: [sh, solver.sh]\nsize: 2\n"
	answer = `echo '{"value": 1.5, "gradient": [2, -3e-1]}'`
)

func load(t *testing.T, keys, script string) (*Model, string, error) {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "my model's $files")
	if err := os.Mkdir(dir, 0o700); err != nil {
		t.Fatal(err)
	}
	for name, text := range map[string]string{
		"model.yaml": keys + "\nscratch: work\nparameters: [{name: y, distribution: uniform, min: 0, max: 9}]",
		"solver.sh":  script,
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	m, err := Load(filepath.Join(dir, "model.yaml"))
	return m, dir, err
}

func mustLoad(t *testing.T, keys, script string) (*Model, string) {
	t.Helper()
	m, dir, err := load(t, keys, script)
	if err != nil {
		t.Fatal(err)
	}
	return m, dir
}

func solve(ctx context.Context, m *Model) (spec.Outcome, error) {
	outcomes, err := oracle.Local(m, 1).(spec.Attempter).Attempt(ctx, []float64{0, 1e-7}, [][]float64{{3}})
	if err != nil {
		return spec.Outcome{}, err
	}
	return outcomes[0], nil
}

func folders(dir string) []string {
	found, _ := filepath.Glob(filepath.Join(dir, "work", "*"))
	return found
}

func read(path ...string) string {
	text, _ := os.ReadFile(filepath.Join(path...))
	return string(text)
}

func TestASolveHasAFolderOfItsOwnAndNoSecrets(t *testing.T) {
	t.Setenv("SGLSCV_TOKEN", "secret")
	m, dir := mustLoad(t, "command: [sh, solver.sh, '; $HOME *']\nsize: 2", `
test ! -e mark || exit 1
touch mark
{ cat; echo "$1|$SGLSCV_TOKEN"; } > "$SGLSCV_FOLDER/seen"
`+answer)
	for range 2 {
		if got, err := solve(t.Context(), m); err != nil || got.Value != 1.5 || !slices.Equal(got.Gradient, []float64{2, -0.3}) {
			t.Errorf("got %v, %v", got, err)
		}
	}
	if seen := read(dir, "seen"); seen != "{\"u\":[0.0,1e-07],\"y\":[3.0]}\n; $HOME *|\n" || len(folders(dir)) > 0 {
		t.Errorf("the program saw %q and left %v", seen, folders(dir))
	}
}

func TestTheAnswerIsFoundAmongOtherOutput(t *testing.T) {
	for _, script := range []string{
		`echo 'Solver 3.1 {beta}'; echo '{"value": 9, "gradient": [9, 9]}'; ` + answer + `; echo '{"seconds": 1}'; echo done`,
		`printf '\357\273\277{\r\n "log": [\r\n  {"value": 9}\r\n ],\r\n "value": 1.5,\r\n "gradient": [2, -0.3]\r\n}\r\n'`,
		`yes residual | head -c 3000000; echo; ` + answer,
	} {
		m, _ := mustLoad(t, usual, script)
		if got, err := solve(t.Context(), m); err != nil || got.Value != 1.5 || !slices.Equal(got.Gradient, []float64{2, -0.3}) {
			t.Errorf("%s: got %v, %v", script, got, err)
		}
	}
}

func TestWithDifferencesAValueIsEnough(t *testing.T) {
	m, _ := mustLoad(t, usual+"differences: true", `echo '{"value": 2}'`)
	if got, err := solve(t.Context(), m); err != nil || got.Failure != nil || got.Value != 2 {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestAFailureNamesItsCauseAndKeepsItsFolder(t *testing.T) {
	for script, message := range map[string]string{
		"seq 10000 >&2; echo 'mesh inverted' >&2; " + answer + "; exit 3": "10000\nmesh inverted",
		"exit 3":               "exit status 3",
		"kill -SEGV $$":        "segmentation fault",
		"true":                 "printed nothing",
		"echo 1.5 2 3":         `not the JSON {"value": ..., "gradient": [...]}; it ends with "1.5 2 3"`,
		`echo '{"cost": 1}'`:   `it ends with "{\"cost\": 1}"`,
		`echo "{'value': 1}"`:  `not JSON, at "'value': 1}`,
		`echo '{"value": .5}'`: `not JSON, at ".5}`,
		answer + `; echo '{"value": 1, "gradient": [1,'`: "it breaks off",
		`echo '{"value": NaN}'`:                          "the value is NaN",
		`echo '{"value": 1, "gradient": [1, null]}'`:     "entry 1 of the gradient is NaN",
		`echo '{"value": 1, "gradient": [[1], [2]]}'`:    "is no list of numbers",
	} {
		m, dir := mustLoad(t, usual, script)
		got, err := solve(t.Context(), m)
		kept := folders(dir)
		if err != nil || got.Failure == nil || len(kept) != 1 || !strings.Contains(read(kept[0], inputFile), `"y":[3.0]`) {
			t.Fatalf("%s: got %v, %v and the folders %v", script, got, err, kept)
		}
		if text := got.Failure.Error(); !strings.Contains(text, message) || !strings.Contains(text, kept[0]) || len(text) > 1500 {
			t.Errorf("%s: got %q, want %q", script, text, message)
		}
	}
}

func TestAWrongGradientIsABugAndNoFailure(t *testing.T) {
	for script, message := range map[string]string{
		`echo '{"value": 1}'`:                  "add differences: true",
		`echo '{"value": 1, "gradient": [1]}'`: "a gradient of 1 entries, but size is 2",
	} {
		m, _ := mustLoad(t, usual, script)
		if _, err := solve(t.Context(), m); !errors.Is(err, spec.ErrSolverBug) || !strings.Contains(err.Error(), message) {
			t.Errorf("%s: got %v", script, err)
		}
	}
}

func TestOnlyTheLatestFailuresAreKept(t *testing.T) {
	m, dir := mustLoad(t, usual, "exit 1")
	var last spec.Outcome
	for range keptFolders + 2 {
		last, _ = solve(t.Context(), m)
	}
	kept := folders(dir)
	if len(kept) != keptFolders || !slices.ContainsFunc(kept, func(dir string) bool { return strings.Contains(last.Failure.Error(), dir) }) {
		t.Errorf("%d folders are kept after %v", len(kept), last.Failure)
	}
}

// The script's child ignores SIGTERM and holds a pipe, which ends only when the child does.
func TestNoProcessOutlivesItsSolve(t *testing.T) {
	const child = `exec 3> "$SGLSCV_FOLDER/pipe"; trap '' TERM; sleep 1000 & trap - TERM; echo >&3; `
	for name, c := range map[string]struct{ keys, script, message string }{
		"done":      {"", answer, ""},
		"timeout":   {"timeout: 2s", "wait", "its timeout of 2s"},
		"cancelled": {"", "wait", "context canceled"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m, dir := mustLoad(t, usual+c.keys, child+c.script)
			if err := syscall.Mkfifo(filepath.Join(dir, "pipe"), 0o600); err != nil {
				t.Fatal(err)
			}
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			ended := make(chan error)
			go func() {
				pipe, err := os.Open(filepath.Join(dir, "pipe"))
				_, _ = pipe.Read(make([]byte, 1))
				if name == "cancelled" {
					cancel()
				}
				_, _ = io.Copy(io.Discard, pipe)
				ended <- errors.Join(err, pipe.Close())
			}()
			got, err := solve(ctx, m)
			err = errors.Join(err, got.Failure, <-ended)
			if (err == nil) != (c.message == "") || err != nil && !strings.Contains(err.Error(), c.message) {
				t.Errorf("got %v", err)
			}
			if kept := len(folders(dir)) > 0; kept != (name == "timeout") {
				t.Errorf("the folders %v are left", folders(dir))
			}
		})
	}
}

func TestTheFingerprintFollowsTheProgramButNotItsPlace(t *testing.T) {
	fingerprint := func(keys, script string) string {
		m, _ := mustLoad(t, keys, script)
		return m.Describe().Fingerprint
	}
	plain := fingerprint(usual, answer)
	if fingerprint(usual+"timeout: 60", answer) != plain || fingerprint(usual+"fingerprint: "+plain, "mended") != plain {
		t.Error("the same model has another fingerprint")
	}
	for _, other := range []string{
		fingerprint(usual, answer+"\n"), fingerprint(usual+"version: 2", answer), fingerprint("command: [sh, solver.sh, -x]\nsize: 2", answer),
	} {
		if other == plain {
			t.Error("another model has the same fingerprint")
		}
	}
}

func TestABadFileIsRefused(t *testing.T) {
	for keys, message := range map[string]string{
		"size: 2":                            "command: this key is required",
		"command: [sh]":                      "size: this key is required",
		"command: sh solver.sh\nsize: 2":     "model.yaml:1: command: expected a list of the program and its arguments",
		"command: []\nsize: 2":               "expected a list",
		"command: [[sh]]\nsize: 2":           "expected a word",
		"command: [./solver.sh]\nsize: 2":    "must be executable",
		"command: [no-such-solver]\nsize: 2": "no-such-solver",
		"command: [sh]\nsize: 0":             "model.yaml:2: size",
		usual + "timeout: 1:30:00":           "expected a time such as",
		usual + "timeout: -1":                "expected a time such as",
	} {
		if _, _, err := load(t, keys, ""); !errors.Is(err, spec.ErrBadInput) || !strings.Contains(err.Error(), message) {
			t.Errorf("%s: got %v, want %q", keys, err, message)
		}
	}
}

func TestALevelRunsItsOwnCommand(t *testing.T) {
	const script = `if [ "$1" = coarse ]; then echo '{"value": 7, "gradient": [8]}'; else ` + answer + "; fi"
	matrices := t.TempDir()
	write := func(name, text string) string {
		if err := os.WriteFile(filepath.Join(matrices, name), []byte("%%MatrixMarket matrix "+text), 0o600); err != nil {
			t.Fatal(err)
		}
		return filepath.Join(matrices, name)
	}
	keys := func(level string) string {
		return usual + "bounds: {min: -1}\nlevels: [{command: [sh, solver.sh, coarse], " + level + "}]"
	}
	m, _ := mustLoad(t, keys("cost: 1/8, prolongation: "+write("p.mtx", "array real general\n2 1\n1\n0.5\n")), script)
	l := m.Describe().Levels[0]
	if l.Cost != 0.125 || !slices.Equal(l.Lower, []float64{-1}) || !slices.Equal(l.Prolongation.Values, []float64{1, 0.5}) {
		t.Errorf("the level is %+v", l)
	}
	got, err := oracle.Local(m, 1).(spec.Leveled).Level(1).Evaluate(t.Context(), []float64{0}, [][]float64{{3}})
	if err != nil || got[0].Value != 7 {
		t.Errorf("got %v, %v", got, err)
	}
	for level, want := range map[string]string{
		"cost: 2":                "between 0 and",
		"width: 2":               "cost",
		"cost: 0.1, mass: m.csv": "without a prolongation",
		"cost: 0.1, prolongation: " + write("wide.mtx", "coordinate real general\n1 2 1\n1 1 1\n"): "a row for each",
		"cost: 0.1, prolongation: " + write("over.mtx", "coordinate real general\n2 1 1\n1 2 1\n"): "no column 2",
	} {
		if _, _, err := load(t, keys(level), script); !errors.Is(err, spec.ErrBadInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", level, err, want)
		}
	}
}
