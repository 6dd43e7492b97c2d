package differences

import (
	"context"
	"math"
	"slices"
	"sync/atomic"

	"github.com/sglscv/sglscv/internal/spec"
)

const (
	// A trial of one step length takes trialSolves. Each changes the length 10
	// to 100 times, so maxTrials reach an entry whose size is guessed 10⁸ times wrong.
	trialSolves = 4
	maxTrials   = 6
	// resolved is the size, in units of the noise, beyond which a third
	// difference is no chance: six of its standard deviations.
	resolved = 10
	// ample is a second difference, in units of the noise, at which the noise
	// moves the minimizer by a negligible part of the step.
	ample = 1e7
	// widest is the longest step, as a part of an entry's scale or range. It keeps
	// a trial and a one-sided difference within the bounds.
	widest = 0.05
)

// prober measures the cost around one u and y.
type prober struct {
	*Oracle
	u, y   []float64
	centre float64
	noise  noise
	solves atomic.Int64
}

// smoothness is what is known of the cost along one entry.
type smoothness struct {
	// Step balances the truncation error against the noise.
	Step float64
	// Second and Third are the sizes of those derivatives, or 0 if unknown.
	Second, Third float64
	// Felt says that a trial changed the cost by more than its noise.
	Felt bool
}

func (p *prober) measure(ctx context.Context, trials int) (t tuning, err error) {
	if err := p.chooseSample(ctx); err != nil {
		return t, err
	}
	p.noise, err = p.measureNoise(ctx)
	if err != nil {
		return t, err
	}
	t = tuning{At: slices.Clone(p.u), Noise: p.noise.level, Cost: p.centre, Entries: make([]smoothness, len(p.free))}
	return t, p.each(ctx, len(p.free), func(ctx context.Context, k int) (err error) {
		t.Entries[k], err = p.measureEntry(ctx, k, trials)
		return err
	})
}

// chooseSample finds a typical y on which the solver succeeds.
func (p *prober) chooseSample(ctx context.Context) (err error) {
	var failure error
	for _, quantile := range typicalQuantiles {
		p.y, err = typical(p.description, quantile)
		if err != nil {
			return err
		}
		p.solves.Add(1)
		costs, err := p.solveAll(ctx, [][]float64{p.u}, [][]float64{p.y}, spec.Continue)
		if err != nil {
			return err
		}
		p.centre, failure = costs[0][0].Value, costs[0][0].Failure
		if failure == nil {
			return nil
		}
	}
	return &spec.SampleError{Y: p.y, Err: failure}
}

// costs returns the cost at each point, or nil if the solver fails at one.
func (p *prober) costs(ctx context.Context, points [][]float64) ([]float64, error) {
	p.solves.Add(int64(len(points)))
	outcomes, err := p.solveAll(ctx, points, [][]float64{p.y}, spec.Continue)
	if err != nil || slices.ContainsFunc(outcomes, func(o []spec.Outcome) bool { return o[0].Failure != nil }) {
		return nil, err
	}
	values := make([]float64, len(points))
	for k, o := range outcomes {
		values[k] = o[0].Value
	}
	return values, nil
}

// size guesses the length over which the cost changes along free entry k, and
// returns the longest step that may be tried.
func (p *prober) size(k int) (guess, longest float64) {
	i := p.free[k]
	lower, upper := p.bounds(i)
	guess, limit := math.Abs(p.u[i]), upper-lower
	switch scales := p.description.Scales; {
	case len(scales) > 0:
		guess = max(guess, scales[i])
		limit = min(limit, guess)
	case p.state.Entries != nil:
		guess = max(guess, p.state.Entries[k].Step/widest) // for an entry that has come close to 0
	case guess == 0:
		guess = 1 // and not the range, since bounds such as 1e30 only stand for none
	}
	return min(guess, limit), widest * limit
}

// measureEntry lengthens a trial step t until the cost's third difference shows
// above the noise ε, as in Shi, Xie, Xuan and Nocedal, "Adaptive finite-difference
// interval estimation for noisy derivative-free optimization" (2022). A central
// difference has the mean square error (h² g‴/6)² + ε²/(2h²), which is least
// where h³ g‴ = 3ε. A cost with no third derivative gets the first step that
// makes the noise harmless.
func (p *prober) measureEntry(ctx context.Context, k, trials int) (smoothness, error) {
	guess, longest := p.size(k)
	// This is ten times the textbook step, so that the first trial is often the last.
	t := min(widest, 10*math.Cbrt(p.noise.relative())) * min(1, p.noise.spacing/firstSpacing)
	t = min(longest, guess*max(t, p.noise.spacing/10))
	best, shortening := smoothness{Step: t}, false
	for range trials {
		d, err := p.trial(ctx, p.free[k], t)
		switch {
		case err != nil:
			return best, err
		case d == nil && best.Felt:
			return best, nil
		case d == nil:
			t, shortening = t/reach, true
			best.Step = t
			continue
		}
		found := smoothness{Step: t, Second: d.second / (t * t), Third: d.third / (t * t * t), Felt: true}
		// The fourth difference has five times the third's noise. It stands in
		// where the third vanishes by symmetry.
		low, high := max(d.first, d.second)/d.noise, max(d.third, d.fourth/5)/d.noise
		switch falling := max(d.third, d.fourth) < max(d.first, d.second); {
		case !falling && high > resolved*resolved:
			// No Taylor series holds this far.
			t, shortening = t/reach, true
			best = smoothness{Step: t, Felt: true}
		case (!falling || low < resolved) && t == longest:
			return smoothness{Step: t}, nil
		case !falling || low < resolved:
			// This is all noise. An entry that has no effect here keeps the first guess.
			growth := 100.0
			if shortening {
				growth = 5
			}
			t = min(longest, growth*t)
		case high > resolved:
			best = found
			best.Step = t * math.Cbrt(3/high)
			if best.Step > t/reach {
				return best, nil
			}
			// Nearer the step, the differences tell the derivatives better.
			t, shortening = 3*best.Step, true
		case shortening || t == longest || d.suffices():
			return found, nil
		default:
			best, t = found, min(longest, 10*t)
		}
	}
	return best, nil
}

// differenceTable holds the sizes of the differences of five equally spaced costs.
type differenceTable struct {
	first, second, third, fourth float64
	// cost is the largest of the five, and noise is theirs.
	cost, noise float64
}

// suffices says that a longer step would gain nothing, or would change the cost
// so much that its smoothness here is no guide to that at other u and y.
func (d *differenceTable) suffices() bool {
	change := max(d.second, d.first/1e3)
	return change > ample*d.noise || change > 1e3*d.noise && max(10*d.second, d.first) > d.cost/10
}

// trial returns nil if the solver fails.
func (p *prober) trial(ctx context.Context, i int, t float64) (*differenceTable, error) {
	x, first := p.u[i], -2
	t = max(t, leastStep*math.Abs(x))
	if lower, upper := p.bounds(i); x-2*t < lower {
		first = 0
	} else if x+2*t > upper {
		first = -trialSolves
	}
	var points [][]float64
	for k := first; k <= first+trialSolves; k++ {
		if k != 0 {
			points = append(points, with(p.u, i, x+float64(k)*t))
		}
	}
	g, err := p.costs(ctx, points)
	if g == nil {
		return nil, err
	}
	g = slices.Insert(g, -first, p.centre)
	cost := largest(g)
	return &differenceTable{
		first:  math.Abs(g[3]-g[1]) / 2,
		second: math.Abs(g[3] - 2*g[2] + g[1]),
		third:  math.Abs(g[4]-2*g[3]+2*g[1]-g[0]) / 2,
		fourth: math.Abs(g[4] - 4*g[3] + 6*g[2] - 4*g[1] + g[0]),
		cost:   cost, noise: p.noise.at(cost),
	}, nil
}

func largest(values []float64) float64 { return max(slices.Max(values), -slices.Min(values)) }
