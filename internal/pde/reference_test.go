package pde

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/pde/problem"
)

const (
	problems   = "../../testdata/problems/"
	references = "../../testdata/reference/"
)

// reference is a gradient that FEniCS computed.
type reference struct {
	Problem        string
	Set            map[string]float64
	U, Y, Gradient []float64
	Value          float64
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func readReference(t *testing.T, path string) (r reference) {
	t.Helper()
	if err := json.Unmarshal(must(os.ReadFile(path)), &r); err != nil {
		t.Fatal(err)
	}
	return r
}

func load(t testing.TB, nameOrPath string, set ...string) *Model {
	t.Helper()
	m, err := Load(nameOrPath, set)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func write(t testing.TB, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "p.yaml")
	text = strings.ReplaceAll(text, "file: plate", "file: "+must(filepath.Abs(problems))+"/plate")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func sample(name string) string { return string(must(os.ReadFile(problems + name + ".yaml"))) }

func evaluate(t testing.TB, m *Model, u, y []float64) (float64, []float64) {
	t.Helper()
	gradient := make([]float64, len(u))
	value, err := m.Evaluate(t.Context(), u, y, gradient)
	if err != nil {
		t.Fatal(err)
	}
	return value, gradient
}

func relativeError(got, want []float64) float64 {
	return floats.Distance(got, want, math.Inf(1)) / floats.Norm(want, math.Inf(1))
}

func (r reference) check(t *testing.T, m *Model) {
	t.Helper()
	value, gradient := evaluate(t, m, r.U, r.Y)
	valueError, gradientError := math.Abs(value/r.Value-1), relativeError(gradient, r.Gradient)
	t.Logf("relative error %.1e in the value, %.1e in the gradient", valueError, gradientError)
	if !(valueError <= 1e-9 && gradientError <= 1e-9) {
		t.Error("the errors must be at most 1e-9")
	}
}

func TestGradientsMatchFEniCS(t *testing.T) {
	paths := must(filepath.Glob(references + "*.gradient.json"))
	if len(paths) < 5 {
		t.Fatalf("found only %v", paths)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			r := readReference(t, path)
			var set []string
			for name, value := range r.Set {
				set = append(set, fmt.Sprintf("%s=%v", name, value))
			}
			r.check(t, load(t, problems+r.Problem+".yaml", set...))
			if slices.Contains(problem.BuiltIn(), r.Problem) {
				r.check(t, load(t, r.Problem, set...))
			}
		})
	}
}

func TestPlateMatchesFromEveryMeshFormat(t *testing.T) {
	r := readReference(t, references+"plate.gradient.json")
	for _, file := range []string{"plate.msh", "plate-2.2.msh", "plate-2.2-binary.msh", "plate-4.1-binary.msh"} {
		t.Run(file, func(t *testing.T) {
			r.check(t, load(t, write(t, strings.Replace(sample("plate"), "plate.msh", file, 1))))
		})
	}
}

func TestBuiltInsAreTheSampleFiles(t *testing.T) {
	for _, name := range problem.BuiltIn() {
		embedded, file := load(t, name).Describe(), load(t, problems+name+".yaml").Describe()
		if embedded.Name != name || embedded.Fingerprint != file.Fingerprint {
			t.Errorf("the built-in %s, named %q, differs from its file", name, embedded.Name)
		}
	}
}
