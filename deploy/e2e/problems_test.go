//go:build e2e

package e2e

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// serveOwnProblem follows docs/deployment.md, and builds nothing.
func (s *scenario) serveOwnProblem() {
	// Inside the repository, so that it can be named by a relative path.
	folder := filepath.Join("bin", s.project)
	s.t.Cleanup(func() { _ = os.RemoveAll(filepath.Join(repository, folder)) })
	s.check(os.CopyFS(filepath.Join(repository, folder), os.DirFS(filepath.Join(repository, "testdata/problems"))))
	s.ownProblem = filepath.Join(repository, folder, "plate.yaml")
	if strings.Contains(s.compose("version"), "version 1.") {
		folder = "./" + folder // only later versions do without
	}
	s.variables = append(s.variables, "PROBLEM_DIR="+folder, "PROBLEM=plate.yaml", "PROBLEM_SET=", "RUN_FLAGS=--name plate --tol 1e-6")
	// The second submission finds the first one's run.
	for range 2 {
		s.up()
		s.awaitDemo()
	}
	s.checkResults("plate", filepath.Join(repository, "testdata/reference/plate.minimizer.csv"))
	if runs := s.call("list"); strings.Contains(runs, "plate.1") {
		s.t.Errorf("the runs are\n%s", runs)
	}
}

func (s *scenario) up() {
	s.compose("up", "--detach", "--no-build", "oracle", "demo")
	s.server = s.address("optimizer", "7070")
}

func (s *scenario) awaitDemo() {
	demo := s.container("demo")
	if status := s.docker("wait", demo); status != "0" {
		s.t.Fatalf("the demonstration ended with the status %s", status)
	}
	if summary := s.docker("logs", demo); !strings.Contains(summary, "/plate/report.html") {
		s.t.Errorf("it does not say where the report is:\n%s", summary)
	}
}

// editOwnProblem makes a slip, and then a real change.
func (s *scenario) editOwnProblem() {
	original, err := os.ReadFile(s.ownProblem)
	s.check(err)
	s.check(os.WriteFile(s.ownProblem, append(original, "\nbonuds: {max: 1}\n"...), 0o644))
	s.up()
	s.await("the typo is reported", patience, func() error {
		if text := s.call("get", "plate"); !strings.Contains(text, "bonuds") {
			return fmt.Errorf("the run is shown as\n%s", text)
		}
		return s.metrics.equals(`count(sglscv_run_waiting_reason{run="plate", reason=~".*bonuds.*"})`, 1)()
	})

	const bound = 0.5
	s.check(os.WriteFile(s.ownProblem, fmt.Appendf(original, "\nbounds: {min: %v, max: %v}\n", -bound, bound), 0o644))
	s.awaitDemo()
	s.checkResults("plate.1", filepath.Join(repository, "testdata/reference/plate.minimizer.csv"))
	control, err := s.get(s.address("results", "8080"), "/plate/control.csv")
	s.check(err)
	largest := 0.0
	for _, u := range s.parseControl(control) {
		largest = max(largest, math.Abs(u))
	}
	if largest != bound {
		s.t.Errorf("the control reaches %v, but the edited problem holds it to %v", largest, bound)
	}

	s.call("delete", "plate.1")
	if _, err := s.get(s.address("results", "8080"), "/plate.1/result.json"); err == nil {
		s.t.Error("a deleted run is still served")
	}
}

// checkResults reads a run's files as a browser would, compares the control at
// the reference's nodes, and returns it.
func (s *scenario) checkResults(run, referenceFile string) []byte {
	address := s.address("results", "8080")
	files := map[string][]byte{}
	for _, name := range []string{"result.json", "report.html", "control.csv"} {
		var err error
		files[name], err = s.get(address, "/"+run+"/"+name)
		s.check(err)
	}
	var result progress
	s.check(json.Unmarshal(files["result.json"], &result))
	reference, err := os.ReadFile(referenceFile)
	s.check(err)
	control := s.parseControl(files["control.csv"])
	distance, norm := 0.0, 0.0
	for node, want := range s.parseControl(reference) {
		distance, norm = math.Hypot(distance, control[node]-want), math.Hypot(norm, want)
	}
	s.t.Logf("%s is %s after %d evaluations, with a relative error of %.1e", run, result.Status, result.Evaluations, distance/norm)
	if result.Status != "converged" || !(distance < 1e-5*norm) {
		s.t.Errorf("%s has a wrong answer", run)
	}
	return files["control.csv"]
}

// parseControl maps each node's rounded position to its value.
func (s *scenario) parseControl(content []byte) map[[2]float32]float64 {
	rows, err := csv.NewReader(bytes.NewReader(content)).ReadAll()
	s.check(err)
	control := map[[2]float32]float64{}
	for _, row := range rows[1:] {
		var numbers [3]float64
		for i := range numbers {
			numbers[i], err = strconv.ParseFloat(row[i], 64)
			s.check(err)
		}
		control[[2]float32{float32(numbers[0]), float32(numbers[1])}] = numbers[2]
	}
	return control
}
