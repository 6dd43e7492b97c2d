package evaluate

import (
	"math/bits"
	"math/rand/v2"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/numeric/draw"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/numeric/quadrature"
)

const (
	// replicates are independently scrambled Sobol sequences. Their disagreement
	// gives the pool's own error, with enough degrees of freedom to read it as normal.
	replicates = 16
	// The pool's error should stay below the checks', within a second and 64 MB.
	pointsPerSolve = 128
	fewestPoints   = replicates * mostTraining / 2
	mostNumbers    = 1 << 23
	mostPoints     = 1 << 18
	// tailReach is the probability down to which draws spread evenly over the decades of the tail.
	tailReach = 1e-3
)

// pool is the cheap points that stand for the law: one replicate after another.
type pool struct {
	size, dimension int
	coordinates     []float64
}

func newPool(joint *poly.Joint, settings Settings) (*pool, error) {
	size := max(fewestPoints, min(pointsPerSolve*settings.Solves, mostPoints, mostNumbers/joint.Len()))
	size = 1 << (bits.Len(uint(size)) - 1)
	p := &pool{size: size, dimension: joint.Len(), coordinates: make([]float64, size*joint.Len())}
	choice := quadrature.Choice{Family: quadrature.Sobol, Order: size / replicates}
	for r := range replicates {
		rule, err := quadrature.For(joint).Build(choice, draw.Source(settings.Seed, poolStream, uint64(r)).Uint64())
		if err != nil {
			return nil, err
		}
		for i := range choice.Order {
			rule.Point(i, p.point(r*choice.Order+i))
		}
	}
	return p, nil
}

func (p *pool) point(j int) []float64 { return p.coordinates[j*p.dimension : (j+1)*p.dimension] }

func (p *pool) points(chosen []int) [][]float64 {
	points := make([][]float64, len(chosen))
	for i, j := range chosen {
		points[i] = p.point(j)
	}
	return points
}

// predict returns each fit's value at each point, and an importance density of
// mean 1. It is a defensive mixture (Hesterberg, 1995) in equal parts: the law
// itself, so that no weight exceeds 3; the fit's upper tail; and the squares of
// its polynomials, which are large where a fit errs most.
func (p *pool) predict(fits []predictor) (predicted [][]float64, importance []float64) {
	importance = slices.Repeat([]float64{1.0 / 3}, p.size)
	mix := func(density []float64) {
		floats.AddScaled(importance, float64(p.size)/floats.Sum(density)/float64(3*len(fits)), density)
	}
	points := slices.Collect(slices.Chunk(p.coordinates, p.dimension))
	for _, f := range fits {
		costs, density := f.polynomial.At(points)
		for j, value := range costs {
			costs[j] = f.finish(value)
		}
		if f.relative {
			floats.Add(costs, predicted[0])
		}
		for j, cost := range costs {
			costs[j] = max(cost, f.floor)
		}
		mix(density)
		sorted := slices.Sorted(slices.Values(costs))
		for j, cost := range costs {
			density[j] = 1 / (1 - float64(sort.SearchFloat64s(sorted, cost))/float64(p.size) + tailReach)
		}
		mix(density)
		predicted = append(predicted, costs)
	}
	return predicted, importance
}

// drawByImportance returns independent picks from the pool, with their likelihood ratios.
func drawByImportance(rng *rand.Rand, importance []float64, count int) (chosen []int, weights []float64) {
	cumulative := floats.CumSum(make([]float64, len(importance)), importance)
	for range count {
		j := sort.SearchFloat64s(cumulative, rng.Float64()*cumulative[len(cumulative)-1])
		chosen, weights = append(chosen, j), append(weights, 1/importance[j])
	}
	return chosen, weights
}
