package pde

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/spec"
)

func TestPeriodicSolutionsConvergeInEveryDimension(t *testing.T) {
	for d := 1; d <= 3; d++ {
		// With s = 2π (x1 + …), the state is sin s.
		axes := []string{"x1", "x2", "x3"}[:d]
		path := write(t, strings.ReplaceAll(fmt.Sprintf(`constants: {cells: 3}
mesh: {cells: cells, dimension: %d, periodic: %s}
equation: {diffusion: 1, reaction: 1, velocity: %s, source: (1 + %[1]d*4*pi^2)*sin(S) + 2*pi*cos(S) + sin(S)^3 - z^3}
objective: {target: x1, beta: 1e-3}`, d, list(axes...), list([]string{"1", "0", "0"}[:d]...)), "S", "2*pi*("+strings.Join(axes, " + ")+")"))
		var errors []float64
		for _, cells := range []int{1, 2} {
			m := load(t, path, fmt.Sprint("cells=", cells*[]int{16, 12, 6}[d-1]))
			exact := onMesh(spec.StateMesh(m.Describe()), func(x [3]float64) float64 { return math.Sin(2 * math.Pi * floats.Sum(x[:])) })
			errors = append(errors, rootMeanSquare(state(t, m, make([]float64, len(exact)), nil), exact))
		}
		// Six cells are too few for the full order.
		if order := math.Log2(errors[0] / errors[1]); !(order > []float64{1.9, 1.8, 1.3}[d-1]) {
			t.Errorf("%d-D: errors %v, order %v", d, errors, order)
		}
		checkSlope(t, load(t, path), randomVector(1, int(math.Pow(4, float64(d)))), 1e-2)
	}
}

func TestAPeriodicNodeTakesTheValueOfAFixedPartner(t *testing.T) {
	for _, side := range []string{"left", "right"} {
		m := load(t, write(t, "mesh: {cells: 4, periodic: x1}\nequation: {diffusion: 1, source: 8}\nboundary: []\n"+
			"objective: {beta: 1}\ncontrol: {dirichlet: "+side+"}"))
		exact := onMesh(spec.StateMesh(m.Describe()), func(x [3]float64) float64 { return 2 + 4*x[0]*(1-x[0]) })
		if e := relativeError(state(t, m, slices.Repeat([]float64{2}, 5), nil), exact); !(e < 1e-13) {
			t.Errorf("%s: relative error %v", side, e)
		}
		checkSlope(t, m, randomVector(1, 5), 1)
	}
}

// At a Péclet number of 1,000 the layer is a fiftieth of a cell wide.
func TestStabilizationCapturesABoundaryLayer(t *testing.T) {
	exact := func(x [3]float64) float64 { return x[0] - math.Exp(1000*(x[0]-1)) }
	for d := 1; d <= 3; d++ {
		text := fmt.Sprintf(`mesh: {cells: %d, dimension: %d%s}
equation: {diffusion: 1e-3, velocity: %s, source: 1, stabilization: supg}
objective: {beta: 1}`, []int{20, 20, 8}[d-1], d, []string{"", ", periodic: x2", ", periodic: [x2, x3]"}[d-1], list([]string{"1", "0", "0"}[:d]...))
		worst := func(m *Model) float64 {
			want := onMesh(spec.StateMesh(m.Describe()), exact)
			return floats.Distance(state(t, m, make([]float64, len(want)), nil), want, math.Inf(1))
		}
		stabilized, plain := load(t, write(t, text)), load(t, write(t, edit(t, text, "supg", "none")))
		t.Logf("%d-D: the largest error is %.2g with SUPG and %.2g without", d, worst(stabilized), worst(plain))
		if !(worst(stabilized) < 1e-12 && worst(plain) > 1) || len(stabilized.Notes()) != 0 || !strings.Contains(plain.Notes()[0], "stabilization: supg") {
			t.Errorf("%d-D: notes %q and %q", d, stabilized.Notes(), plain.Notes())
		}
	}
}
