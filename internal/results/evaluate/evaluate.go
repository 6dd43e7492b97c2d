// Package evaluate estimates the law of the cost under fixed controls.
//
// Half of the solves train a polynomial fit of the cost. A statistic is taken
// of the fit on very many cheap points, and corrected by the other half, which
// the fit has not seen: the fit is a control variate, so a poor one widens the
// errors but biases nothing. All controls are solved for the same y.
package evaluate

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/numeric/draw"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/spec"
)

// The range of Settings.Solves. Fewer leave too few checks for a standard
// error, and with more the cheap points would limit the accuracy.
const (
	MinSolves = 64
	MaxSolves = 1 << 16
)

// mostTraining bounds the time that a fit takes. Further solves are checks.
const mostTraining = 2048

// The streams of the seed. They differ from the methods', so that a design is
// never judged on the draws that it was made for.
const (
	poolStream = 0xe7a1 + iota
	trainingStream
	checkStream
	neighbourStream
)

// Settings say how much to spend. The result depends only on Solves and Seed.
type Settings struct {
	// Solves is the most for each control.
	Solves int
	Seed   uint64
	// Cache, if not nil, keeps each cost and gives back those that it has.
	Cache *Cache
	// OnProgress, if not nil, is told the number of costs known so far.
	OnProgress func(solves int)
}

// Validate reports a number of solves that is out of range.
func (s Settings) Validate() error {
	if s.Solves < MinSolves || s.Solves > MaxSolves {
		return spec.BadInput("the number of solves must be from %d to %d, not %d", MinSolves, MaxSolves, s.Solves)
	}
	return nil
}

// Costs returns the distribution of the cost under each control. Where the
// solver fails for some y, it is the distribution given that it succeeds.
func Costs(ctx context.Context, oracle spec.Oracle, controls [][]float64, settings Settings) ([]*Distribution, error) {
	if err := settings.Validate(); err != nil {
		return nil, err
	}
	d, err := oracle.Describe(ctx)
	if err != nil {
		return nil, err
	}
	for _, u := range controls {
		if err := spec.CheckControl(d.Size, u); err != nil {
			return nil, err
		}
	}
	joint, err := poly.NewJoint(d)
	if err != nil {
		return nil, err
	}
	streamer, ok := oracle.(spec.Streamer)
	if !ok {
		return nil, errors.New("this oracle cannot hand over its solves one by one")
	}
	s := &solver{oracle: oracle, streamer: streamer, description: d, joint: joint, controls: controls, settings: settings}
	if points, weights := atoms(joint); len(points) > 0 && len(points) <= settings.Solves {
		return s.enumerate(ctx, points, weights)
	}
	return s.sample(ctx)
}

// atoms returns the points of a law that has finitely many, and otherwise none.
func atoms(joint *poly.Joint) (points [][]float64, probabilities []float64) {
	switch s := joint.Scenarios(); {
	case joint.Len() == 0:
		return [][]float64{{}}, []float64{1}
	case s != nil && len(s.Coordinates) == joint.Len():
		return s.Rows, s.Weights
	}
	return nil, nil
}

// enumerate solves at every point of a finite law.
func (s *solver) enumerate(ctx context.Context, points [][]float64, probabilities []float64) ([]*Distribution, error) {
	costs, err := s.solve(ctx, points)
	if err != nil {
		return nil, err
	}
	distributions := make([]*Distribution, len(costs))
	for k, solved := range costs {
		d := &Distribution{Solves: len(points), Exact: true, Failure: s.failures[k]}
		for i, cost := range solved {
			d.Checks = append(d.Checks, Check{Cost: cost, Weight: probabilities[i] * float64(len(points))})
		}
		d.prepare(s.settings.Seed)
		distributions[k] = d
	}
	return distributions, nil
}

// sample trains on a stretch of a Sobol sequence and then on draws that favour
// the first fit's tail, and checks on such draws for the second fit.
func (s *solver) sample(ctx context.Context) ([]*Distribution, error) {
	pool, err := newPool(s.joint, s.settings)
	if err != nil {
		return nil, err
	}
	training := min(s.settings.Solves/2, mostTraining)
	// The pool's first sequence is at least this long.
	chosen := make([]int, training/2)
	for i := range chosen {
		chosen[i] = i
	}
	weights := slices.Repeat([]float64{1}, len(chosen))
	var (
		data        = make([]trainingSet, len(s.controls))
		differences = make([]trainingSet, len(s.controls))
		predicted   [][]float64
		importance  []float64
	)
	for _, next := range []struct{ stream, count int }{{trainingStream, training - len(chosen)}, {checkStream, s.settings.Solves - training}} {
		points := pool.points(chosen)
		costs, err := s.solve(ctx, points)
		if err != nil {
			return nil, err
		}
		fits := make([]predictor, len(costs))
		for k := range costs {
			data[k].add(points, weights, costs[k])
			fits[k] = newPredictor(s.joint, data[k])
			if k == 0 {
				continue
			}
			// Two fits err differently, which would drown a small difference
			// between like controls. A fit of that difference does not.
			differences[k].add(points, weights, floats.SubTo(make([]float64, len(points)), costs[k], costs[0]))
			if len(differences[k].points) < len(data[k].points) {
				continue
			}
			if relative := newPolynomial(s.joint, differences[k]); relative.missed < fits[k].missed/2 && fits[0].missed < 4*fits[k].missed {
				relative.relative = true
				fits[k] = relative
			}
		}
		for k, u := range s.controls {
			// A misfit is seldom negative. Without a penalty, the same holds of the cost.
			fits[k].floor = math.Inf(-1)
			if penalty, _ := Penalty(s.description, u); slices.Min(data[k].costs) >= penalty {
				fits[k].floor = penalty
			}
		}
		predicted, importance = pool.predict(fits)
		chosen, weights = drawByImportance(draw.Source(s.settings.Seed, uint64(next.stream), 0), importance, next.count)
	}
	costs, err := s.solve(ctx, pool.points(chosen))
	if err != nil {
		return nil, err
	}
	distributions := make([]*Distribution, len(costs))
	for k, solved := range costs {
		d := &Distribution{Solves: s.settings.Solves, Failure: s.failures[k], predicted: predicted[k], importance: importance}
		d.solved, d.weights = data[k].costs, data[k].weights
		for i, cost := range solved {
			d.Checks = append(d.Checks, Check{Cost: cost, Predicted: predicted[k][chosen[i]], Weight: weights[i]})
		}
		d.prepare(s.settings.Seed)
		distributions[k] = d
	}
	return distributions, nil
}
