package evaluate

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/results/moments"
	"github.com/sglscv/sglscv/internal/spec"
)

// solver gets the costs of all controls.
type solver struct {
	oracle      spec.Oracle
	streamer    spec.Streamer
	description spec.Description
	joint       *poly.Joint
	controls    [][]float64
	settings    Settings
	done        int
	// failures has the first failure under each control, or nil.
	failures []error
}

// solve returns each control's cost at each point, and NaN where the solver fails.
func (s *solver) solve(ctx context.Context, points [][]float64) ([][]float64, error) {
	if s.failures == nil {
		s.failures = make([]error, len(s.controls))
	}
	ys := make([][]float64, len(points))
	for i, t := range points {
		ys[i] = s.joint.ToY(t)
	}
	costs := make([][]float64, len(s.controls))
	for k := range s.controls {
		for batch := range slices.Chunk(ys, moments.BatchSize(s.oracle, s.description.Size)) {
			values, err := s.solveBatch(ctx, k, batch)
			if err != nil {
				return nil, err
			}
			costs[k] = append(costs[k], values...)
			s.done += len(batch)
			if s.settings.OnProgress != nil {
				s.settings.OnProgress(s.done)
			}
		}
		if !slices.ContainsFunc(costs[k], spec.Finite) {
			return nil, fmt.Errorf("the solver failed on all %d draws for design %d, first at %w", len(ys), k+1, s.failures[k])
		}
	}
	return costs, nil
}

func (s *solver) solveBatch(ctx context.Context, k int, ys [][]float64) ([]float64, error) {
	u, costs := s.controls[k], make([]float64, len(ys))
	cache := s.settings.Cache.at(s.description.Fingerprint, u)
	var missing []int
	var asked [][]float64
	for i, y := range ys {
		var found bool
		costs[i], found = cache.recall(y)
		if !found {
			missing, asked = append(missing, i), append(asked, y)
		}
	}
	if err := ctx.Err(); err != nil || len(asked) == 0 {
		return costs, err
	}
	failures := make([]error, len(asked))
	err := s.streamer.Stream(ctx, u, asked, spec.Continue, func(i int, o spec.Outcome) {
		if o.Failure == nil && !(math.Abs(o.Value) <= largestCost) {
			o.Failure = fmt.Errorf("the cost is %v", o.Value)
		}
		failures[i] = o.Failure
		if o.Failure == nil {
			costs[missing[i]] = o.Value
			cache.keep(asked[i], o.Value)
		}
	})
	for i, failure := range failures {
		if failure == nil {
			continue
		}
		costs[missing[i]] = math.NaN()
		if s.failures[k] == nil {
			s.failures[k] = &spec.SampleError{Y: asked[i], Err: failure}
		}
	}
	return costs, err
}

// largestCost keeps the fourth powers in a variance's error finite.
const largestCost = 1e70
