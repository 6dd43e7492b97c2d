//go:build examples

package fenics

import (
	"bufio"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// Debian's FEniCS is installed for its own interpreter, which may not be first on the PATH.
const python = "/usr/bin/python3"

func run(t *testing.T, name string, arguments ...string) (stdout, stderr string) {
	t.Helper()
	var log strings.Builder
	cmd := exec.CommandContext(t.Context(), name, arguments...)
	cmd.Stderr = &log
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s%s", cmd, err, output, &log)
	}
	return string(output), log.String()
}

// serve starts one replica and returns its address.
func serve(t *testing.T) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), python, "semilinear.py", "127.0.0.1:0")
	cmd.Stderr = os.Stderr
	output, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() })
	for lines := bufio.NewScanner(output); lines.Scan(); {
		if port, found := strings.CutPrefix(lines.Text(), "listening on port "); found {
			return "127.0.0.1:" + port
		}
	}
	t.Fatal("the server ended before it listened")
	return ""
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(fmt.Sprint("a result cannot be read: ", err))
	}
	return value
}

func TestTheOptimizerFindsTheIndependentSolution(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("PYTHONPATH", dir)
	t.Setenv("OMP_NUM_THREADS", "1")
	run(t, python, "-m", "grpc_tools.protoc", "-I", "../../proto/sglscv/oracle/v1", "--python_out="+dir, "--grpc_python_out="+dir, "oracle.proto")
	optimizer, reference, out := filepath.Join(dir, "optimizer"), filepath.Join(dir, "reference.csv"), filepath.Join(dir, "run")
	run(t, "go", "build", "-o", optimizer, "../../cmd/optimizer")
	minimizer, objective := run(t, python, "testdata/independent.py")
	if err := os.WriteFile(reference, []byte(minimizer), 0o600); err != nil {
		t.Fatal(err)
	}

	replicas := serve(t) + "," + serve(t)
	findings, _ := run(t, optimizer, "check", "--strict", "--oracle", replicas)
	t.Log("\n" + findings)
	run(t, optimizer, "run", "--oracle", replicas, "--tol", "1e-6", "--batch", "2", "--reference", reference, "--out", out)

	var result struct {
		Status      string
		Evaluations int
		Objective   float64
	}
	if err := json.Unmarshal(must(os.ReadFile(filepath.Join(out, "result.json"))), &result); err != nil {
		t.Fatal(err)
	}
	history := must(csv.NewReader(strings.NewReader(string(must(os.ReadFile(filepath.Join(out, "history.csv")))))).ReadAll())
	controlError := must(strconv.ParseFloat(history[len(history)-1][slices.Index(history[0], "error")], 64))
	objectiveError := math.Abs(result.Objective/must(strconv.ParseFloat(strings.TrimSpace(objective), 64)) - 1)
	t.Logf("%s after %d evaluations; relative error %.1e in the control and %.1e in the objective",
		result.Status, result.Evaluations, controlError, objectiveError)
	if result.Status != "converged" || !(controlError < 1e-5) || !(objectiveError < 1e-4) {
		t.Fail()
	}
}
