package field

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sglscv/sglscv/internal/pde/mesh"
	"github.com/sglscv/sglscv/internal/spec"
)

func rectangle(t *testing.T, cells int, width, height float64) *mesh.Mesh {
	t.Helper()
	m, err := mesh.Unit(2, cells)
	if err != nil {
		t.Fatal(err)
	}
	for i, node := range m.Nodes {
		m.Nodes[i] = [3]float64{width * node[0], height * node[1]}
	}
	return m
}

func plate(t *testing.T) *mesh.Mesh {
	t.Helper()
	m, err := mesh.Read("../../../testdata/problems/plate.msh")
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func expand(t *testing.T, m *mesh.Mesh, s Spec) *Expansion {
	t.Helper()
	e, err := Expand(t.Context(), m, s)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func TestMaternMatchesClosedForms(t *testing.T) {
	for nu, want := range map[float64]func(x float64) float64{
		0.5: func(x float64) float64 { return math.Exp(-x) },
		1.5: func(x float64) float64 { return (1 + x) * math.Exp(-x) },
		2.5: func(x float64) float64 { return (1 + x + x*x/3) * math.Exp(-x) },
	} {
		for _, r := range []float64{0, 1e-3, 0.3, 1, 4, 20} {
			if got, want := matern(nu)(r), want(math.Sqrt(2*nu)*r); math.Abs(got-want) > 1e-12 {
				t.Errorf("ν = %v, r = %v: got %v, want %v", nu, r, got, want)
			}
		}
	}
	const besselK1At1 = 0.6019072301972346
	if got := matern(1)(1 / math.Sqrt2); math.Abs(got-besselK1At1) > 1e-12 {
		t.Errorf("ν = 1: got %v, want %v", got, besselK1At1)
	}
	if got := matern(maxSmoothness)(1); math.Abs(got-math.Exp(-0.5)) > 3e-3 {
		t.Errorf("the smoothest gives %v, far from the Gaussian", got)
	}
}

// On a thin strip the exponential covariance has the eigenpairs of an interval:
// with ω the roots of ω + 2 atan(ωℓ) = kπ, λ = 2ℓ/(1+ω²ℓ²) and φ ∝ cos(ωx - atan(1/ωℓ)).
func TestStripMatchesClosedForm(t *testing.T) {
	const length = 0.3
	m := rectangle(t, 20, 1, 1e-3)
	e := expand(t, m, Spec{Covariance: "exponential", Length: length, Modes: 6})
	for k, mode := range e.Modes {
		omega := float64(k + 1)
		for range 100 {
			omega -= (omega + 2*math.Atan(omega*length) - float64(k+1)*math.Pi) / 2
		}
		value := 2 * length / (1 + omega*omega*length*length)
		if math.Abs(e.Shares[k]/value-1) > 1e-3 {
			t.Errorf("eigenvalue %d is %v, want %v", k, e.Shares[k], value)
		}
		phase := math.Atan(1 / (omega * length))
		scale := math.Copysign(math.Sqrt(value/(0.5+math.Sin(2*phase)/(2*omega))), mode[0])
		for i, node := range m.Nodes {
			if want := scale * math.Cos(omega*node[0]-phase); math.Abs(mode[i]-want) > 1e-3*math.Abs(scale) {
				t.Fatalf("mode %d at %v is %v, want %v", k, node, mode[i], want)
			}
		}
	}
}

// The plate has a hole. The reference is a dense Nyström solve on its centroids.
func TestPlateMatchesDenseSolve(t *testing.T) {
	m, s := plate(t), Spec{Covariance: "matern", Length: 0.6, Smoothness: 2.5, Modes: 8}
	covariance := func(a, b [3]float64) float64 {
		x := math.Sqrt(5) * math.Hypot(a[0]-b[0], a[1]-b[1]) / s.Length
		return (1 + x + x*x/3) * math.Exp(-x)
	}
	n, area := m.Cells.Len(), 0.0
	centroids := make([][3]float64, n)
	for i := range m.Cells.Len() {
		v := m.Cells.At(i)
		area += m.Measure(i)
		for axis := range 2 {
			centroids[i][axis] = (m.Nodes[v[0]][axis] + m.Nodes[v[1]][axis] + m.Nodes[v[2]][axis]) / 3
		}
	}
	dense := mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i + 1 {
			dense.SetSym(i, j, math.Sqrt(m.Measure(i)*m.Measure(j))/area*covariance(centroids[i], centroids[j]))
		}
	}
	values, vectors, err := ritzPairs(dense, s.Modes)
	if err != nil {
		t.Fatal(err)
	}
	e := expand(t, m, s)
	if math.Abs(e.Kept-floats.Sum(values)) > 3e-3 || slices.Min(e.Modes[0]) <= 0 {
		t.Errorf("kept %v, want %v; the first mode falls to %v", e.Kept, floats.Sum(values), slices.Min(e.Modes[0]))
	}
	for k, mode := range e.Modes {
		want := make([]float64, len(mode))
		for i, node := range m.Nodes {
			for j, centroid := range centroids {
				want[i] += covariance(node, centroid) * math.Sqrt(m.Measure(j)/area/values[k]) * vectors[k*n+j]
			}
		}
		floats.Scale(math.Copysign(1, floats.Dot(want, mode)), want)
		if gap := floats.Distance(mode, want, 2) / floats.Norm(want, 2); gap > 0.02 || math.Abs(e.Shares[k]/values[k]-1) > 0.02 {
			t.Errorf("mode %d is off by %.2g, with the eigenvalue %v for %v", k, gap, e.Shares[k], values[k])
		}
	}
}

func TestEnoughModesRebuildTheCovariance(t *testing.T) {
	m := plate(t)
	e := expand(t, m, Spec{Covariance: "Gaussian", Length: 1.5, Modes: 50})
	if e.Kept < 1-1e-9 || len(e.Notes) != 1 || !strings.Contains(e.Notes[0], "are zero") {
		t.Errorf("kept %v, with the notes %q", e.Kept, e.Notes)
	}
	for i, a := range m.Nodes {
		for j, b := range m.Nodes {
			got := 0.0
			for _, mode := range e.Modes {
				got += mode[i] * mode[j]
			}
			r := math.Hypot(a[0]-b[0], a[1]-b[1]) / 1.5
			if want := math.Exp(-r * r / 2); math.Abs(got-want) > 1e-6 {
				t.Fatalf("the covariance of %v and %v is %v, want %v", a, b, got, want)
			}
		}
	}
}

func TestWeightsIntegrateBilinearFunctionsExactly(t *testing.T) {
	m := plate(t)
	low, size := boundingBox(m)
	g := layGrid(m, low, size, 0.07)
	f := func(x, y float64) float64 { return 1 + 2*x - y + 3*x*y }
	got, want, area := 0.0, 0.0, 0.0
	for p, weight := range g.weights {
		got += weight * f(low[0]+float64(p%g.points[0])*g.step[0], low[1]+float64(p/g.points[0])*g.step[1])
	}
	for i := range m.Cells.Len() {
		v := m.Cells.At(i)
		area += m.Measure(i)
		for k := range v {
			a, b := m.Nodes[v[k]], m.Nodes[v[(k+1)%3]]
			want += m.Measure(i) / 3 * f((a[0]+b[0])/2, (a[1]+b[1])/2)
		}
	}
	if math.Abs(got-want/area) > 1e-11 {
		t.Errorf("got %v, want %v", got, want/area)
	}
}

// Another CPU rounds differently, which turns the eigenvectors of a repeated
// eigenvalue by any angle. A stretch of the square at rounding level does the same.
func TestModesSurviveRounding(t *testing.T) {
	for _, c := range []struct {
		width float64
		spec  Spec
	}{
		{1, Spec{Covariance: "exponential", Length: 0.3, Modes: 2}},      // the last is one of a pair
		{1 + 1e-9, Spec{Covariance: "matern", Length: 0.2, Modes: 6}},    // pairs that are barely split
		{1 + 1e-4, Spec{Covariance: "gaussian", Length: 0.7, Modes: 45}}, // down to the noise
	} {
		a, b := expand(t, rectangle(t, 8, c.width, 1), c.spec), expand(t, rectangle(t, 8, c.width, 1+4e-16), c.spec)
		for k := range a.Modes {
			if gap := floats.Distance(a.Modes[k], b.Modes[k], math.Inf(1)); !(gap < 1e-9) {
				t.Errorf("%+v: mode %d moves by %.2g", c, k, gap)
			}
		}
	}
}

// Stored runs hold values of the modes' coefficients, so neither a new version
// nor a finer mesh may flip or turn a mode.
func TestModesAreFixedOnEveryMesh(t *testing.T) {
	want := []float64{0.3439321317, -0.4184919435, 0.1131132863, -0.2708109773, 0.2223129941, -0.1870936132}
	for _, cells := range []int{4, 12} {
		e := expand(t, rectangle(t, cells, 1, 1), Spec{Covariance: "exponential", Length: 0.3, Modes: 6})
		var got []float64
		for _, mode := range e.Modes {
			got = append(got, mode[cells/4])
		}
		if !floats.EqualApprox(got, want, 1e-9) {
			t.Errorf("%d cells: at (0.25, 0) the modes are %.10f", cells, got)
		}
	}
}

func TestBadSpecsAreNamed(t *testing.T) {
	m := rectangle(t, 2, 1, 1)
	for text, s := range map[string]Spec{
		`did you mean "gaussian"`: {Covariance: "gausian", Length: 1, Modes: 1},
		"must be positive":        {Covariance: "gaussian", Length: math.NaN(), Modes: 1},
		"from 1 to 500":           {Covariance: "gaussian", Length: 1, Modes: 501},
		"only the matern":         {Covariance: "gaussian", Length: 1, Smoothness: 2, Modes: 1},
		"from 0.1 to 100":         {Covariance: "matern", Length: 1, Smoothness: -1, Modes: 1},
		"The least is 0.0094":     {Covariance: "matern", Length: 1e-3, Modes: 1},
	} {
		if _, err := Expand(t.Context(), m, s); !errors.Is(err, spec.ErrBadInput) || !strings.Contains(err.Error(), text) {
			t.Errorf("got %v, want bad input with %q", err, text)
		}
	}
}

func TestExtremeLengthsAndMeshes(t *testing.T) {
	m := rectangle(t, 2, 1, 1)
	e := expand(t, m, Spec{Covariance: "exponential", Length: 1e300, Modes: 2})
	if !floats.EqualApprox(e.Modes[0], slices.Repeat([]float64{1}, 9), 1e-9) || floats.Norm(e.Modes[1], 2) != 0 {
		t.Errorf("a constant field has the modes %v", e.Modes)
	}
	e = expand(t, m, Spec{Covariance: "exponential", Length: 1, Modes: 5})
	if !strings.Contains(strings.Join(e.Notes, ""), "9 nodes are too few") {
		t.Errorf("the notes are %q", e.Notes)
	}
}
