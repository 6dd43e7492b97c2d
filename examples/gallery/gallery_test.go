//go:build examples

// Package gallery_test runs the gallery, and checks the answers that ../README.md gives.
package gallery_test

import (
	"encoding/json"
	"flag"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "redraw the pictures")

// answers gives, for each problem, the control in the row of control.csv that starts with a name or a position.
var answers = map[string]map[string]float64{
	"wells":    {"west": -350, "south": -350, "north": -311, "east": -207},
	"hotplate": {"centre": 1.87, "middle": 1.78, "edge": 2.29},
	"furnace":  {"left": 776, "middle": 608, "right": 776},
	"duct":     {"0.0625,0": 28.4},
	"scaffold": {"1,0.3": 101, "0,0.3": 70.6},
	"roller":   {"0.2,0.5": 31000},
}

func read(t *testing.T, path ...string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func run(t *testing.T, name string, args ...string) {
	t.Helper()
	if output, err := exec.CommandContext(t.Context(), name, args...).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", name, err, output)
	}
}

func TestGallery(t *testing.T) {
	optimizer := filepath.Join(t.TempDir(), "optimizer")
	run(t, "go", "build", "-o", optimizer, "../../cmd/optimizer")
	if files, _ := filepath.Glob("*.yaml"); len(files) != len(answers) {
		t.Errorf("there are %d answers for %v", len(answers), files)
	}
	for name, wanted := range answers {
		t.Run(name, func(t *testing.T) {
			out := filepath.Join(t.TempDir(), name)
			run(t, optimizer, "run", "--problem", name+".yaml", "--tol", "1e-3", "--workers", "1", "--max-evals", "5000", "--out", out)
			var result struct{ Status string }
			if err := json.Unmarshal([]byte(read(t, out, "result.json")), &result); err != nil || result.Status != "converged" {
				t.Errorf("the status is %q: %v", result.Status, err)
			}
			control := read(t, out, "control.csv")
			for row, want := range wanted {
				_, rest, _ := strings.Cut(control, "\n"+row+",")
				number, _, _ := strings.Cut(rest, "\n")
				if got, err := strconv.ParseFloat(number, 64); err != nil || math.Abs(got/want-1) > 0.01 {
					t.Errorf("u is %q at %s, want %v", number, row, want)
				}
			}
			if *update {
				draw(t, out, name+".png")
			}
		})
	}
}

// draw puts the report's first figures of the control and the state side by side.
func draw(t *testing.T, out, picture string) {
	report := read(t, out, "report.html")
	page := `<!doctype html><meta charset="utf-8">` + strings.Join(regexp.MustCompile(`(?s)<style.*?</style>`).FindAllString(report, -1), "") +
		`<style>html {overflow: hidden} body {display: grid; grid-template-columns: 1fr 1fr; gap: 8px; margin: 0; padding: 0; background: white}
		section {margin: 0; border: 0} section div {display: block} section p, figure ~ figure, div ~ div {display: none}</style><body>` +
		strings.Join(regexp.MustCompile(`(?s)<section id="(control|state)">.*?</section>`).FindAllString(report, -1), "")
	path := filepath.Join(out, "picture.html")
	if err := os.WriteFile(path, []byte(page), 0o600); err != nil {
		t.Fatal(err)
	}
	run(t, "chromium", "--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND",
		"--user-data-dir="+filepath.Join(out, "profile"), "--window-size=960,560", "--screenshot="+picture, "file://"+path)
}
