package optimizer

import (
	"context"
	"errors"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/engine/enginetest"
	"github.com/sglscv/sglscv/internal/engine/method"
)

func TestZeroValuesMeanTheDefaults(t *testing.T) {
	for given, want := range map[float64]float64{0: 1e-4, -1: 0, 1e-7: 1e-7} {
		if got := (Settings{Tolerance: given}).internal().Tolerance; got != want {
			t.Errorf("the tolerance %v became %v, want %v", given, got, want)
		}
	}
}

func TestEveryOptionOfTheMethodsCanBeSet(t *testing.T) {
	want := Settings{
		Method: "a", Risk: "j", Tolerance: 1, MaxEvaluations: 2, Seed: 3, Batch: 4, Initial: []float64{5}, MemoryBudget: 6,
		Tuning: Tuning{
			Step: "b", Level: new(7), Levels: []int{8}, IndexSet: "c", Anisotropy: []float64{9}, Sampling: "d",
			MemorySize: "e", Gate: "f", Fill: "g", Schedule: "h", Quadrature: "i",
		},
	}
	options := reflect.ValueOf(want.internal().Options)
	for _, field := range reflect.VisibleFields(reflect.TypeFor[method.Options]()) {
		if options.FieldByIndex(field.Index).IsZero() {
			t.Errorf("nothing sets %s", field.Name)
		}
	}
	if got := (Settings{Seed: want.Seed}).asUsed(want.internal()); !reflect.DeepEqual(got, want) {
		t.Errorf("got\n%+v, want\n%+v", got, want)
	}
}

func TestTheSettingsUsedRepeatTheRun(t *testing.T) {
	for _, name := range engine.Methods() {
		first, err := Minimize(t.Context(), &enginetest.Quadratic{}, Settings{Method: name, Tolerance: -1, MaxEvaluations: 500, Seed: 5})
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		again, err := Minimize(t.Context(), &enginetest.Quadratic{}, first.Settings)
		if err != nil || !slices.Equal(again.Control, first.Control) || again.Evaluations != first.Evaluations {
			t.Errorf("%s with %+v gave %v and then %v, error %v", name, first.Settings, first.Control, again.Control, err)
		}
	}
}

func TestOnlyAutoTellsTheImprovement(t *testing.T) {
	// E[½ (1 + y₁)] Σ i² = 10.5, times E[y₂²] at u = 0 and Var y₂ at the minimizer.
	const want = 10.5/3 - 10.5/12
	r, err := Minimize(t.Context(), &enginetest.Quadratic{}, Settings{})
	if err != nil || !(r.ImprovementError > 0 && math.Abs(r.Improvement-want) < 4*r.ImprovementError) {
		t.Errorf("the improvement is %v ± %v, want %v; error %v", r.Improvement, r.ImprovementError, want, err)
	}
	r, err = Minimize(t.Context(), &enginetest.Quadratic{}, Settings{Method: "sgd", MaxEvaluations: 200})
	if err != nil || !math.IsNaN(r.Improvement) || !math.IsNaN(r.ImprovementError) {
		t.Errorf("sgd gave the improvement %v ± %v, error %v", r.Improvement, r.ImprovementError, err)
	}
}

func TestErrorsAndTheirResults(t *testing.T) {
	result, err := Minimize(t.Context(), &enginetest.Quadratic{}, Settings{Method: "newton"})
	if !errors.Is(err, ErrBadInput) || result.Status != "" {
		t.Errorf("an unknown method gave %q, %v", result.Status, err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	var last []float64
	result, err = Minimize(ctx, &enginetest.Quadratic{}, Settings{Method: "sgd", OnProgress: func(p Progress) {
		last = slices.Clone(p.Control)
		if p.Evaluations >= 100 {
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) || result.Status != Interrupted || result.Evaluations != 100 || !slices.Equal(result.Control, last) {
		t.Errorf("a cancelled run gave %+v, %v", result, err)
	}
}

func TestASeparateModuleCanUseTheLibrary(t *testing.T) {
	read := func(path string) string {
		content, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		return string(content)
	}
	const ours = "github.com/sglscv/sglscv"
	root, err := filepath.Abs("..")
	if err != nil {
		t.Fatal(err)
	}
	// Starting from our own requirements needs no network.
	module := strings.Replace(read("../go.mod"), "module "+ours, "module example.org/user", 1) +
		"\nrequire " + ours + " v0.0.0\nreplace " + ours + " => \"" + filepath.ToSlash(root) + "\"\n"
	program := strings.Replace(read("example_test.go"), "package optimizer_test", "package main", 1) + "\nfunc main() { ExampleMinimize() }\n"
	dir := t.TempDir()
	for name, content := range map[string]string{"go.mod": module, "go.sum": read("../go.sum"), "main.go": program} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	goTool := func(arguments ...string) string {
		cmd := exec.CommandContext(t.Context(), "go", arguments...)
		cmd.Dir, cmd.Env = dir, append(os.Environ(), "GOWORK=off")
		output, err := cmd.CombinedOutput()
		if err != nil {
			t.Fatalf("go %v: %v\n%s", arguments, err, output)
		}
		return string(output)
	}
	if output := goTool("run", "."); !strings.Contains(output, "converged: u = 1.3863") {
		t.Errorf("the program printed %q", output)
	}
	if strings.Contains(goTool("list", "-deps", "."), ours+"/internal/pde") {
		t.Error("the library pulls in the PDE solver")
	}
	// Dial and MinimizeIn need these, but the methods must not.
	for _, unwanted := range []string{"google.golang.org/grpc", "github.com/prometheus"} {
		if strings.Contains(goTool("list", "-deps", ours+"/internal/engine"), unwanted) {
			t.Errorf("the engine pulls in %s", unwanted)
		}
	}
}
