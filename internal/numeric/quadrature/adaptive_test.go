package quadrature

import (
	"math"
	"slices"
	"testing"

	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/spec"
)

func TestAGridRefinedEvenlyIsSmolyaksAndTheSumOfItsDifferences(t *testing.T) {
	laws, err := poly.NewLaws([]spec.Parameter{
		{Distribution: spec.Uniform, Max: 1}, {Distribution: spec.Gumbel, Scale: 1}, {Distribution: spec.Normal, StdDev: 1},
	})
	if err != nil {
		t.Fatal(err)
	}
	f := func(r Rule, i int) float64 {
		x := make([]float64, len(laws))
		r.Point(i, x)
		return math.Cos(x[0] + x[1]/2 + x[2]/3)
	}
	sum := func(r Rule) (total float64) {
		for i := range r.Len() {
			total += r.Weight(i) * f(r, i)
		}
		return total
	}
	g, differences := NewGrid(laws), 0.0
	for level := range 5 {
		active := slices.Clone(g.Active())
		for _, d := range active {
			for i, point := range d.Points {
				differences += d.Weights[i] * f(g, point)
			}
		}
		smolyak := newSparse(laws, level)
		for _, got := range []float64{sum(g), sum(g.Rule()), differences} {
			if want := sum(smolyak); math.Abs(got-want) > 1e-13 || g.Rule().Len() != smolyak.Len() {
				t.Errorf("level %d: %v on %d points, want %v on %d", level, got, g.Rule().Len(), want, smolyak.Len())
			}
		}
		for _, d := range active {
			g.Refine(d.Index)
		}
	}
}
