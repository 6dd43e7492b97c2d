package certificate

import (
	"math"
	"testing"

	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/numeric/draw"
)

var unit = Model{Hessian: func(x []float64) []float64 { return x }, Lowest: 1}

// batch estimates the mean of u + exp(Z/2), with a surrogate whose mean is far off.
func batch(seed, index uint64, u float64, count int) Batch {
	const wrongMean = 7
	rng, residuals := draw.Source(seed, 0, index), fit.Sample{Costs: make([]float64, count)}
	for range count {
		residuals.Draws = append(residuals.Draws, fit.Draw{Weight: 1})
		residuals.Gradients = append(residuals.Gradients, []float64{u + math.Exp(rng.NormFloat64()/2) - wrongMean})
	}
	b, _ := NewBatch(fit.Value{Gradient: []float64{wrongMean}}, residuals, span.Norm, rng)
	return b
}

func TestTheErrorBarHoldsHoweverWrongTheSurrogate(t *testing.T) {
	const runs = 400
	squares, beyond := 0.0, 0
	for seed := range uint64(runs) {
		var pool Pool
		pool.Add(batch(seed, 0, 0, 60))
		pool.Advance([]float64{2})
		pool.Add(batch(seed, 1, 2, 90))
		e := pool.Estimate(unit)
		deviation := (e.Gradient[0] - 2 - math.Exp(0.125)) / e.Noise
		squares += deviation * deviation / runs
		if math.Abs(deviation) > 3 {
			beyond++
		}
	}
	if squares < 0.4 || squares > 1.1 || beyond > runs/100 {
		t.Errorf("the mean squared deviation is %.2f, and %d runs are beyond three standard errors", squares, beyond)
	}
}

func TestABatchWithoutSpreadGetsTheFloor(t *testing.T) {
	pool, model := Pool{[]Batch{{Count: 100}}}, unit
	model.Floor.Gradient = 4
	if e := pool.Estimate(model); e.Noise != 0.2 {
		t.Errorf("the noise is %v", e.Noise)
	}
}

// Once the fit has learned an event, its residuals vanish, as did those of the
// batches that never met it.
func TestBatchesThatMissedAnEventDoNotOutvoteThoseThatLearnedIt(t *testing.T) {
	at := func(mean, variance float64) Batch {
		return Batch{Value: fit.Value{Gradient: []float64{mean}}, Count: 100, Variance: fit.Variances{Gradient: variance}}
	}
	pool := Pool{[]Batch{at(0, 0), at(0, 0), at(0.5, 25), at(0.5, 0)}}
	if e := pool.Estimate(unit); math.Abs(e.Gradient[0]-0.5) > 3*e.Noise+1e-9 {
		t.Errorf("the estimate is %v ± %v", e.Gradient[0], e.Noise)
	}
}

func TestAConstantErrorOfTheSurrogateAddsNoNoiseWhateverTheWeights(t *testing.T) {
	residuals := fit.Sample{Draws: []fit.Draw{{Weight: 0.1}, {Weight: 3}, {Weight: 0.7}}, Costs: []float64{5, 5, 5}, Gradients: [][]float64{{-2}, {-2}, {-2}}}
	b, _ := NewBatch(fit.Value{Cost: 1, Gradient: []float64{3}}, residuals, span.Norm, draw.Source(0, 0, 0))
	if !(math.Hypot(b.Cost-6, b.Gradient[0]-1) < 1e-14 && b.Variance.Cost+b.Variance.Gradient < 1e-26) {
		t.Errorf("the estimate is %v with the variances %v", b.Value, b.Variance)
	}
}
