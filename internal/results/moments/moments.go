// Package moments estimates the mean and the standard deviation of the state
// under a fixed control, by randomized quasi-Monte Carlo.
package moments

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/sglscv/sglscv/internal/numeric/draw"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/numeric/quadrature"
	"github.com/sglscv/sglscv/internal/spec"
)

// Replicates is the number of independently scrambled Sobol sequences. Their
// disagreement gives the standard errors.
const Replicates = 8

// The range of Settings.Solves.
const (
	MinSolves = 2 * Replicates
	MaxSolves = Replicates * quadrature.MaxPoints
)

// Settings say how much to spend. The result depends on nothing else.
type Settings struct {
	// Solves is rounded down to a multiple of Replicates. A power of two does best.
	Solves int
	Seed   uint64
	// OnProgress, if not nil, is told the number of solves done so far.
	OnProgress func(solves int)
}

// Result holds nodal estimates and their standard errors.
type Result struct {
	Solves       int
	Mean, StdDev Estimate
	// AtSensors has an entry for each of the problem's sensors, or is nil.
	AtSensors *Result
}

// Estimate is a nodal field with its accuracy.
type Estimate struct {
	Values, StandardErrors []float64
	// RelativeError is the standard error over the field's size, in the problem's norm.
	RelativeError float64
}

// Validate reports a number of solves that is out of range.
func (s Settings) Validate() error {
	if s.Solves < MinSolves || s.Solves > MaxSolves {
		return spec.BadInput("the number of solves must be from %d to %d, not %d", MinSolves, MaxSolves, s.Solves)
	}
	return nil
}

// Compute solves for the state under u. Beside an error it returns what the
// solves so far give, if there were MinSolves of them, and otherwise nil.
func Compute(ctx context.Context, oracle spec.Oracle, u []float64, settings Settings) (*Result, error) {
	solver, ok := oracle.(spec.StateOracle)
	if !ok {
		return nil, spec.BadInput("this oracle does not give states: %w", errors.ErrUnsupported)
	}
	if err := settings.Validate(); err != nil {
		return nil, err
	}
	d, err := oracle.Describe(ctx)
	if err != nil {
		return nil, err
	}
	if err := spec.CheckControl(d.Size, u); err != nil {
		return nil, err
	}
	points, err := newPoints(d, settings)
	if err != nil {
		return nil, err
	}
	size := spec.StateSize(d)
	sums, sensorSums := newSums(size), newSums(len(d.Annotations.Sensors))
	var readings []reading
	for i, m := 0, spec.StateMesh(d); i < len(d.Annotations.Sensors); i++ {
		readings = append(readings, locate(m, d.Annotations.Sensors[i].Point))
	}
	add := func(state []float64) {
		values := make([]float64, len(readings))
		for i, r := range readings {
			values[i] = r.of(state)
		}
		sums.add(state)
		sensorSums.add(values)
	}
	for total := settings.Solves / Replicates * Replicates; sums.count < total && err == nil; {
		ys := make([][]float64, min(total-sums.count, BatchSize(oracle, size)))
		for k := range ys {
			ys[k] = points.at(sums.count + k)
		}
		err = solve(ctx, solver, u, ys, size, add)
		if err == nil && settings.OnProgress != nil {
			settings.OnProgress(sums.count)
		}
	}
	if sums.count < MinSolves {
		return nil, err
	}
	if d.StateMesh != nil {
		d = spec.Description{Size: size} // the mass matrix is the control's alone
	}
	result := sums.result(hilbert.New(d))
	if len(readings) > 0 {
		result.AtSensors = sensorSums.result(hilbert.New(spec.Description{Size: len(readings)}))
	}
	return result, err
}

// BatchSize keeps the solvers busy with a bounded amount of answers of this size in memory.
func BatchSize(oracle spec.Oracle, size int) int {
	const bytesInFlight = 256 << 20
	capacity := 1
	if parallel, ok := oracle.(spec.Parallel); ok {
		capacity = max(1, parallel.Capacity())
	}
	batch := max(capacity, min(8*capacity, bytesInFlight/8/size))
	return (batch + Replicates - 1) / Replicates * Replicates
}

func solve(ctx context.Context, solver spec.StateOracle, u []float64, ys [][]float64, size int, add func(state []float64)) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	states, err := solver.States(ctx, u, ys)
	if err != nil {
		return err
	}
	if len(states) != len(ys) {
		return fmt.Errorf("the oracle gave %d states, expected %d", len(states), len(ys))
	}
	for k, state := range states {
		if len(state) != size {
			return &spec.SampleError{Y: ys[k], Err: fmt.Errorf("the state has %d entries, expected %d", len(state), size)}
		}
		for i, z := range state {
			// The bound keeps sums of squares finite.
			if !(math.Abs(z) <= 1e100) {
				return &spec.SampleError{Y: ys[k], Err: fmt.Errorf("entry %d of the state is %v", i, z)}
			}
		}
	}
	for _, state := range states {
		add(state)
	}
	return nil
}

// points deals the replicates' sequences out in turn.
type points struct {
	joint *poly.Joint
	rules [Replicates]quadrature.Rule
}

func newPoints(d spec.Description, settings Settings) (*points, error) {
	joint, err := poly.NewJoint(d)
	p := &points{joint: joint}
	choice := quadrature.Choice{Family: quadrature.Sobol, Order: settings.Solves / Replicates}
	for r := 0; r < Replicates && err == nil; r++ {
		p.rules[r], err = quadrature.For(joint).Build(choice, draw.Source(settings.Seed, 0, uint64(r)).Uint64())
	}
	return p, err
}

func (p *points) at(index int) []float64 {
	t := make([]float64, p.joint.Len())
	p.rules[index%Replicates].Point(index/Replicates, t)
	return p.joint.ToY(t)
}
