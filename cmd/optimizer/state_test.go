package main

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/sglscv/sglscv/internal/runs/run"
)

// Under a constant control u, the state of this problem is (1 + u) / r everywhere.
const insulatedProblem = `
mesh: {cells: 2}
parameters: [{name: r, distribution: uniform, min: 1, max: 2}]
equation: {diffusion: 1, reaction: r, source: 1}
boundary: []
objective: {target: 3, beta: 0.1}
`

func vtuField(file []byte, name string) []float64 {
	text := regexp.MustCompile(`Name="` + name + `"[^>]*>([^<]*)`).FindSubmatch(file)[1]
	data := must(base64.StdEncoding.AppendDecode(nil, text))[8:]
	values := make([]float64, len(data)/8)
	must(binary.Decode(data, binary.LittleEndian, values))
	return values
}

func TestStateMatchesClosedFormHereAndOnAServer(t *testing.T) {
	dir := t.TempDir()
	must(0, os.WriteFile(filepath.Join(dir, "p.yaml"), []byte(insulatedProblem), 0o600))
	launch(t, dir, "optimizer run --problem p.yaml --method lbfgs --quadrature gauss:4 --max-evals 100 --out r").want(0)
	if summary := launch(t, dir, "optimizer state r").want(0); !strings.Contains(summary, "1024") {
		t.Errorf("the summary does not state the solves:\n%s", summary)
	}
	local := must(os.ReadFile(filepath.Join(dir, "r", run.StateFile)))
	for name, unit := range map[string]float64{"mean": math.Ln2, "stddev": math.Sqrt(0.5 - math.Ln2*math.Ln2)} {
		for i, u := range vtuField(local, "u") {
			got, standardError, want := vtuField(local, name)[i], vtuField(local, name+"_error")[i], (1+u)*unit
			if u < 1 || math.Abs(got-want) > 4*standardError || standardError > 1e-3*want {
				t.Errorf("under u = %v, the %s at node %d is %v ± %v, want %v", u, name, i, got, standardError, want)
			}
		}
	}

	server := launch(t, dir, "oracle serve --problem p.yaml --listen 127.0.0.1:0")
	launch(t, dir, "optimizer state r --vtu remote.vtu --oracle", server.address()).want(0)
	if !bytes.Equal(local, must(os.ReadFile(filepath.Join(dir, "remote.vtu")))) {
		t.Error("a server gives other bits")
	}

	launch(t, dir, "optimizer state nowhere").want(2, "holds no run")
	launch(t, dir, "optimizer state r --solves 3").want(2, "from 16")
	launch(t, dir, "optimizer state r --vtu r/control.csv").want(2, "ends in .vtu")
	launch(t, dir, "optimizer state r --problem diffusion").want(2, "problem has changed")
}
