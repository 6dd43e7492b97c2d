package field

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/pde/mesh"
)

func unit(t *testing.T, dimension, cells int) *mesh.Mesh {
	t.Helper()
	m, err := mesh.Unit(dimension, cells)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func expandOrFail(t *testing.T, m *mesh.Mesh, s Spec) *Expansion {
	t.Helper()
	e, err := Expand(t.Context(), m, s)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

// With all its variance kept, an expansion gives back the covariance between any two nodes.
func TestTheModesRebuildTheCovarianceOnALineAndInSpace(t *testing.T) {
	sheared := unit(t, 3, 3)
	for i, x := range sheared.Nodes {
		sheared.Nodes[i] = [3]float64{x[0] + x[2]/3, x[1] / 2, x[2] + x[0]/4}
	}
	for _, m := range []*mesh.Mesh{unit(t, 1, 20), unit(t, 3, 3), sheared} {
		e, worst := expandOrFail(t, m, Spec{Covariance: "gaussian", Length: 1.5, Modes: 24}), 0.0
		for i, a := range m.Nodes {
			for j, b := range m.Nodes {
				covariance := 0.0
				for _, mode := range e.Modes {
					covariance += mode[i] * mode[j]
				}
				worst = max(worst, math.Abs(covariance-math.Exp(-math.Pow(floats.Distance(a[:], b[:], 2)/1.5, 2)/2)))
			}
		}
		if !(worst < 5e-4 && e.Kept > 0.9999) {
			t.Errorf("dimension %d: the covariance is off by %v, with %v kept", m.Dimension, worst, e.Kept)
		}
	}
}

// The Gaussian covariance is a product over the axes, and so are a cube's eigenvalues.
func TestACubesEigenvaluesAreProductsOfAnIntervals(t *testing.T) {
	s := Spec{Covariance: "gaussian", Length: 0.6, Modes: 4}
	line, cube := expandOrFail(t, unit(t, 1, 4), s).Shares, expandOrFail(t, unit(t, 3, 2), s).Shares
	second := line[0] * line[0] * line[1]
	for k, want := range []float64{line[0] * line[0] * line[0], second, second, second} {
		if !(math.Abs(cube[k]/want-1) < 0.01) {
			t.Errorf("mode %d has the share %v, want %v", k+1, cube[k], want)
		}
	}
}

func TestWeightsInSpaceGiveTheCentroid(t *testing.T) {
	m := unit(t, 3, 4)
	for i, x := range m.Nodes {
		m.Nodes[i] = [3]float64{x[0] * (1 + x[2]), x[1], x[2]}
	}
	var got, want [3]float64
	volume := 0.0
	for c := range m.Cells.Len() {
		volume += m.Measure(c)
		for _, node := range m.Cells.At(c) {
			floats.AddScaled(want[:], m.Measure(c)/4, m.Nodes[node][:])
		}
	}
	low, size := boundingBox(m)
	g := layGrid(m, low, size, 0.1)
	for p, weight := range g.weights {
		for axis, i := range g.indices(p) {
			got[axis] += volume * weight * float64(i) * g.step[axis]
		}
	}
	if !floats.EqualApprox(got[:], want[:], 1e-4) {
		t.Errorf("the first moments are %v, want %v", got, want)
	}
}

func TestSymmetriesChangeNoMode(t *testing.T) {
	m, s := rectangle(t, 4, 1, 1), Spec{Covariance: "exponential", Length: 0.3}
	correlation, _ := s.correlation()
	for _, step := range []float64{1.0 / 24, 1.0 / 25} {
		low, size := boundingBox(m)
		op := newOperator(layGrid(m, low, size, step), correlation)
		var sources [2][][]float64
		for i, parities := range [][]*parity{{nil}, op.parities()} {
			values, vectors, err := solveApart(t.Context(), op, parities, 40/(1+i), 40)
			if err != nil || values == nil || len(parities) != 1+3*i {
				t.Fatalf("%d subspaces: %v, %v", len(parities), values, err)
			}
			sources[i], _ = canonical(op, values, vectors, 32, false)
		}
		for k := range sources[0] {
			if !floats.EqualApprox(sources[0][k], sources[1][k], 1e-7) {
				t.Errorf("step %v: mode %d differs", step, k+1)
			}
		}
	}
}

func TestManyModesAreThoseOfThePlainMethod(t *testing.T) {
	m, s := rectangle(t, 6, 1, 1), Spec{Covariance: "exponential", Length: 0.3, Modes: manyModes}
	correlation, _ := s.correlation()
	low, size := boundingBox(m)
	g := layGrid(m, low, size, 1.0/28)
	plain, err := expandOn(t.Context(), g, m, s, correlation)
	if err != nil {
		t.Fatal(err)
	}
	s.Modes++
	quick, err := expandOn(t.Context(), g, m, s, correlation)
	if err != nil {
		t.Fatal(err)
	}
	for k, mode := range plain.Modes {
		if !floats.EqualApprox(mode, quick.Modes[k], 1e-9) {
			t.Errorf("mode %d differs", k+1)
		}
	}
}
