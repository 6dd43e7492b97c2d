//go:build examples

// Package tutorial_test follows docs/tutorial.md as a reader would.
package tutorial_test

import (
	"encoding/json"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func read(t *testing.T, path ...string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// blocks joins the tutorial's code blocks of one language.
func blocks(t *testing.T, language string) (text string) {
	for _, match := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(read(t, "../../docs/tutorial.md"), -1) {
		text += match[1]
	}
	return text
}

func output(t *testing.T, cmd *exec.Cmd) []byte {
	t.Helper()
	cmd.Stderr = t.Output()
	text, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s", cmd.Args, err, text)
	}
	return text
}

func TestListingsAreTheFiles(t *testing.T) {
	for _, language := range []string{"geo", "yaml"} {
		if blocks(t, language) != read(t, "stage."+language) {
			t.Errorf("the tutorial's listing differs from stage.%s", language)
		}
	}
}

const measure = `
import json, meshio, numpy as np
state, weaker = meshio.read("first/state.vtu"), meshio.read("weaker/control.vtu")
x, y, _ = state.points.T
window, u = np.hypot(x, y) < 1.2, meshio.read("first/control.vtu").point_data["u"]
first, cautious = json.load(open("compared/evaluation.json"))["designs"]
print(json.dumps({
    "watts": json.load(open("first/result.json"))["totals"][0]["total"], "over 15": first["statistics"]["exceeds:15"]["value"],
    "change of the tail": cautious["differences"]["cvar:0.9"]["value"], "change of the mean": cautious["differences"]["mean"]["value"],
    "mean": state.point_data["mean"][window].mean(), "stddev": state.point_data["stddev"][window].mean(),
    "least power": u.min(), "most power": u.max(), "weaker power": weaker.point_data["u"].max(),
    "side of most power": np.sign(x[u == u.max()].max()),
}))
`

func TestCommandsGiveWhatTheTextSays(t *testing.T) {
	// The reader's home is empty, but keeps this machine's Go settings and caches.
	home := t.TempDir()
	env := slices.DeleteFunc(os.Environ(), func(entry string) bool { return strings.HasPrefix(entry, "SGLSCV_") })
	var kept map[string]string
	if err := json.Unmarshal(output(t, exec.Command("go", "env", "-json", "GOCACHE", "GOMODCACHE", "GOENV")), &kept); err != nil {
		t.Fatal(err)
	}
	for name, value := range kept {
		env = append(env, name+"="+value)
	}
	shell := exec.CommandContext(t.Context(), "bash", "-euxc", blocks(t, "sh"))
	shell.Dir = "../.."
	shell.Env = append(env, "HOME="+home, "GOPATH="+filepath.Join(home, "go"), "GOBIN="+filepath.Join(home, "go", "bin"), "GOFLAGS=-buildvcs=false")
	output(t, shell)

	dir := filepath.Join(home, "stage")
	for _, run := range []string{"first", "weaker", "cautious"} {
		for _, text := range []string{"The run converged", "of its variance", "Which parameters matter", "Distribution of the cost"} {
			if !strings.Contains(read(t, dir, run, "report.html"), text) {
				t.Errorf("%s/report.html lacks %q", run, text)
			}
		}
	}
	python := exec.CommandContext(t.Context(), "/usr/bin/python3", "-c", measure)
	python.Dir = dir
	var got map[string]float64
	if err := json.Unmarshal(output(t, python), &got); err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]struct{ value, within float64 }{
		"mean": {37, 0.3}, "stddev": {1.2, 0.2}, "least power": {0, 0}, "most power": {0.12, 0}, "weaker power": {0.08, 0}, "side of most power": {-1, 0},
		"watts": {1, 0.1}, "over 15": {0.02, 0.005}, "change of the tail": {-0.06, 0.03}, "change of the mean": {0.06, 0.03},
	} {
		if math.Abs(got[name]-want.value) > want.within {
			t.Errorf("%s is %v, want %v ± %v", name, got[name], want.value, want.within)
		}
	}
}
