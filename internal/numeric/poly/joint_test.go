package poly

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sglscv/sglscv/internal/numeric/draw"
	"github.com/sglscv/sglscv/internal/spec"
)

func mustJoint(t *testing.T, d spec.Description) *Joint {
	t.Helper()
	j, err := NewJoint(d)
	if err != nil {
		t.Fatal(err)
	}
	return j
}

// With normal scores of correlation r, two uniform parameters have the
// correlation 6/π asin(r/2), and two lognormal ones (e^(rσ²) - 1) / (e^(σ²) - 1).
func TestACopulaGivesTheKnownCorrelations(t *testing.T) {
	const r, sigma = -0.6, 0.5
	for want, p := range map[float64]spec.Parameter{
		6 / math.Pi * math.Asin(r/2):                        {Distribution: spec.Uniform, Min: 1, Max: 3},
		math.Expm1(r*sigma*sigma) / math.Expm1(sigma*sigma): {Distribution: spec.LogNormal, Sigma: sigma},
	} {
		d := spec.Description{
			Parameters:  []spec.Parameter{p, {Distribution: spec.Fixed, Value: 7}, p},
			Correlation: &spec.Correlation{Parameters: []int{2, 0}, Matrix: [][]float64{{1, r}, {r, 1}}},
		}
		j := mustJoint(t, d)
		if !slices.Equal(j.Names(), []string{"y[0]", "y[2] given y[0]"}) || !slices.Equal(j.Parameters(), []int{0, 2}) {
			t.Fatalf("the coordinates are %q, of %v", j.Names(), j.Parameters())
		}
		nodes, weights := j.Laws()[0].Gauss(40)
		var first, last, w []float64
		for a := range nodes {
			for b := range nodes {
				y := j.ToY([]float64{nodes[a], nodes[b]})
				if err := spec.CheckSample(d.Parameters, y); err != nil {
					t.Fatal(err)
				}
				first, last, w = append(first, y[0]), append(last, y[2]), append(w, weights[a]*weights[b])
			}
		}
		if got := stat.Correlation(first, last, w); !(math.Abs(got-want) < 1e-9) {
			t.Errorf("%s: got %v, want %v", p.Distribution, got, want)
		}
	}
}

func TestAParameterThatAnotherDeterminesHasNoCoordinate(t *testing.T) {
	j := mustJoint(t, spec.Description{
		Parameters:  []spec.Parameter{{Distribution: spec.Normal, StdDev: 2}, {Distribution: spec.Normal, Mean: 1, StdDev: 3}},
		Correlation: &spec.Correlation{Parameters: []int{0, 1}, Matrix: [][]float64{{1, -1}, {-1, 1}}},
	})
	if y := j.ToY([]float64{1}); j.Len() != 1 || !slices.Equal(y, []float64{2, -2}) {
		t.Errorf("%d coordinates give %v", j.Len(), y)
	}
}

func TestScenariosComeBackExactlyWithTheirWeights(t *testing.T) {
	m := spec.Parameter{Distribution: spec.Measured}
	rows := [][]float64{{0.1, 5, 1}, {math.Nextafter(0.1, 1), 5, 0}, {1e9 / 3, 5, 0}, {0.1, 5, 1}, {-4, 6, 0}}
	j := mustJoint(t, spec.Description{
		Parameters: []spec.Parameter{m, testParameters[1], m, m},
		Scenarios:  &spec.Scenarios{Rows: rows, Weights: []float64{1, 2, 4, 1, 0}},
	})
	s := j.Scenarios()
	if !slices.Equal(s.Coordinates, []int{0, 2}) || !slices.Equal(s.Weights, []float64{0.25, 0.25, 0.5}) {
		t.Fatalf("got %+v", s)
	}
	for row, p := range []float64{0.2, 0.3, 0.51} {
		point := []float64{p, 0.5, 0.9}
		j.FromUnit(point)
		if y, want := j.ToY(point), slices.Insert(slices.Clone(rows[row]), 1, 300); !slices.Equal(y, want) {
			t.Errorf("got %v, want %v", y, want)
		}
	}
	for _, l := range j.Laws() {
		if nodes, _ := l.Gauss(30); spec.FirstNonFinite(nodes) >= 0 {
			t.Errorf("a marginal has the nodes %v", nodes)
		}
	}
}

func TestAColumnsPolynomialsAreNearlyOrthonormalOnItsRows(t *testing.T) {
	const rows, degrees = 20000, 4
	for _, p := range []spec.Parameter{testParameters[0], testParameters[1], {Distribution: spec.LogNormal, Sigma: 1}} {
		source, rng, given := mustLaw(t, p), draw.Source(1, 0, 0), &spec.Scenarios{}
		for range rows {
			given.Rows = append(given.Rows, []float64{source.ToY(source.Sample(rng))})
		}
		j := mustJoint(t, spec.Description{Parameters: []spec.Parameter{{Distribution: spec.Measured}}, Scenarios: given})
		values, norms := make([]float64, degrees), make([]float64, degrees)
		for _, row := range j.Scenarios().Rows {
			j.Laws()[0].Values(values, row[0])
			for k, v := range values {
				norms[k] += v * v / rows
			}
		}
		if !floats.EqualApprox(norms, []float64{1, 1, 1, 1}, 0.15) {
			t.Errorf("%s: the squared norms are %v", p.Distribution, norms)
		}
		// The coordinate is an affine function of the one that the rows came from.
		at := func(x float64) float64 { return j.Laws()[0].ToT(source.ToY(x)) }
		if bend := at(-0.5) - 2*at(0) + at(0.5); math.Abs(bend) > 1e-9 {
			t.Errorf("%s: the coordinate bends by %v", p.Distribution, bend)
		}
	}
}
