//go:build examples

package docs_test

import (
	"encoding/json"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// solve runs a command of the README in the repository's root, and returns the entries of its converged control.
func solve(t *testing.T, command []string) map[string]float64 {
	t.Helper()
	out := filepath.Join(t.TempDir(), "run")
	cmd := exec.CommandContext(t.Context(), command[0], command[1:]...)
	cmd.Dir, cmd.Env = "..", append(os.Environ(), "SGLSCV_OUT="+out)
	printed, err := cmd.CombinedOutput()
	if err != nil || !strings.Contains(string(printed), out) {
		t.Fatalf("%v: %v\n%s", command, err, printed)
	}
	if _, err := os.Stat(filepath.Join(out, "report.html")); err != nil {
		t.Error(err)
	}
	data, err := os.ReadFile(filepath.Join(out, "result.json"))
	if err != nil {
		t.Fatal(err)
	}
	var result struct {
		Status  string
		Entries []struct {
			Name  string
			Value float64
		}
	}
	if err := json.Unmarshal(data, &result); err != nil || result.Status != "converged" {
		t.Fatalf("the status is %q: %v", result.Status, err)
	}
	entries := map[string]float64{}
	for _, entry := range result.Entries {
		entries[entry.Name] = entry.Value
	}
	return entries
}

func TestTheReadmesFirstCommandGivesItsPicture(t *testing.T) {
	command := matches("```sh\n([^#\n]*)", read(t, "README.md"))[0]
	got := solve(t, strings.Fields(command))
	for well, want := range map[string]float64{"west": -350, "north": -310.76, "east": -206.94, "south": -350} {
		if math.Abs(got[well]/want-1) > 0.01 {
			t.Errorf("%s pumps %v, want %v", well, got[well], want)
		}
	}
}

func TestTheReadmesProblemFile(t *testing.T) {
	readme := read(t, "README.md")
	command := strings.Fields("go run ./cmd/" + matches("`(optimizer run --problem [^`]*)`", readme)[0])
	file := &command[len(command)-1]
	*file = filepath.Join(t.TempDir(), *file)
	if err := os.WriteFile(*file, []byte(matches("(?s)```yaml\n(.*?)```", readme)[0]), 0o600); err != nil {
		t.Fatal(err)
	}
	// The state is u x (1 − x) / 2k, so the best u is 10 · 50 E[1/k] / E[1/k²].
	want := 1000 * math.Ln2
	if got := solve(t, command)["heater"]; math.Abs(got/want-1) > 3e-4 {
		t.Errorf("the heater gives %v, want %v", got, want)
	}
}
