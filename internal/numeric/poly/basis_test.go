package poly

import (
	"flag"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/sglscv/sglscv/internal/numeric/draw"
)

func TestSetSizes(t *testing.T) {
	for _, c := range []struct {
		shape                   Shape
		parameters, level, want int
	}{
		{Shape{}, 5, 1, 6}, {Shape{}, 5, 2, 11}, {Shape{}, 5, 5, 56}, {Shape{}, 5, 9, 136},
		{Shape{}, 5, 16, 346}, {Shape{}, 5, 17, 421}, {Shape{}, 1, 20, 21}, {Shape{}, 0, 4, 1}, {Shape{}, 300, 2, 601},
		{Shape{TotalDegree: true}, 5, 3, 56},
		{Shape{TotalDegree: true, Weights: []float64{1, 2}}, 2, 4, 9},
		{Shape{Weights: []float64{1, 2}}, 2, 7, 10},
	} {
		if set, _ := c.shape.Set(c.parameters, c.level, 1000); len(set) != c.want {
			t.Errorf("%+v has %d indices", c, len(set))
		}
	}
	if _, ok := (Shape{}).Set(1000, 1000, 1000); ok {
		t.Error("a huge set passed the limit")
	}
}

func TestSetsAreNestedAndDownwardClosed(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		shape := Shape{rapid.Bool().Draw(t, "total"), rapid.SliceOfN(rapid.Float64Range(0.8, 3), 1, 4).Draw(t, "weights")}
		level := rapid.IntRange(0, 6).Draw(t, "level")
		lower, _ := shape.Set(len(shape.Weights), level, 1e6)
		set, _ := shape.Set(len(shape.Weights), level+1, 1e6)
		if !slices.EqualFunc(lower, set[:len(lower)], slices.Equal) {
			t.Fatalf("%v does not start with %v", set, lower)
		}
		seen := map[string]bool{}
		for _, x := range set {
			for i, parent := range x.Parents() {
				if !seen[parent.Key()] || !slices.Equal(parent.Raised(x[i].Parameter), x) || parent.TotalDegree() != x.TotalDegree()-1 {
					t.Fatalf("%v lacks its parent %v", x, parent)
				}
			}
			seen[x.Key()] = true
		}
		if len(seen) != len(set) {
			t.Fatal("an index is repeated")
		}
	})
}

func TestOptimalDrawsGiveAnIdentityGramMatrix(t *testing.T) {
	laws, err := NewLaws(testParameters[:4])
	if err != nil {
		t.Fatal(err)
	}
	indices, _ := Shape{}.Set(len(laws), 3, 100)
	basis, rng := NewBasis(laws, indices), draw.Source(3, 0, 0)
	const draws = 40000
	m := basis.Len()
	point, values, gram := make([]float64, len(laws)), make([]float64, m), make([]float64, m*m)
	for range draws {
		SampleOptimal(rng, laws, indices, point)
		basis.Evaluate(values, point)
		for i, v := range values {
			floats.AddScaled(gram[i*m:(i+1)*m], v*OptimalWeight(values)/draws, values)
		}
	}
	for i := range m {
		gram[i*m+i]--
	}
	if worst := floats.Norm(gram, math.Inf(1)); !(worst < 4*math.Sqrt(float64(m)/draws)) {
		t.Errorf("an entry is off by %v", worst)
	}
}

func TestSobolShares(t *testing.T) {
	indices := []Index{nil, {{0, 1}}, {{0, 3}}, {{0, 1}, {2, 1}}}
	firstOrder, total := Sobol(3, indices, []float64{100, 1, 2, 1})
	if !slices.Equal(firstOrder, []float64{0.75, 0, 0}) || !slices.Equal(total, []float64{1, 0, 0.25}) {
		t.Errorf("got %v and %v", firstOrder, total)
	}
	if firstOrder, _ := Sobol(3, indices, []float64{1, 0, 0, 0}); firstOrder != nil {
		t.Errorf("a constant has the shares %v", firstOrder)
	}
}

// TestMain seeds the property tests. A flag on the command line still wins.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	m.Run()
}
