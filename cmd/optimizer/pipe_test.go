package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
)

func TestProblemFileOnAPipe(t *testing.T) {
	skipIfShort(t)
	if runtime.GOOS == "windows" {
		t.Skip("there is no /dev/stdin")
	}
	installBinaries()
	const problems = "../../testdata/problems"
	command := exec.CommandContext(t.Context(), filepath.Join(binaryDir, "optimizer"),
		"run", "--problem", "/dev/stdin", "--tol", "0.1", "--out", filepath.Join(t.TempDir(), "run"))
	// The file names its mesh, which is then found in the working directory.
	command.Dir, command.Stdin = problems, bytes.NewReader(must(os.ReadFile(problems+"/plate.yaml")))
	if output, err := command.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, output)
	}
}
