package frame

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/numeric/kernel"
	"github.com/sglscv/sglscv/internal/spec"
)

// varianceInterval is how many samples share one measurement of the residual,
// which costs a pass over the surrogate.
const varianceInterval = 16

// movingMean is a weighted mean of uncorrelated draws, with its standard error.
// It and the other structs here are stored in checkpoints under their field names.
type movingMean struct{ Mean, Variance, SquaredShares float64 }

// add gives x a share of the total weight.
func (a *movingMean) add(x, share float64) {
	gap, kept := x-a.Mean, 1-share
	a.Mean += share * gap
	a.Variance = kept * (a.Variance + share*gap*gap)
	a.SquaredShares = kept*kept*a.SquaredShares + share*share
}

func (a movingMean) standardError() float64 {
	if !(a.SquaredShares > 0 && a.SquaredShares < 1 && a.Variance >= 0) {
		return math.NaN()
	}
	return math.Sqrt(a.Variance * a.SquaredShares / (1 - a.SquaredShares))
}

type figures struct {
	// Start is the cost at the controls that the run set out from, over StartCount samples.
	Start       movingMean
	StartCount  int
	StartWeight float64
	// Objective is over about the last tenth of the Count iterations since a retreat.
	Objective movingMean
	Count     int
	// First is the first gradient norm that was not 0, and Typical the largest early one.
	First, Typical float64
	// Recent smooths the directions' norms. It was Least at the best control.
	Recent, Least float64
	BestObjective movingMean
	// Above is the share of recent costs that were clearly above Start.
	Above float64
	// Spread and Residual are the variances of ∇g and of ∇g - v.
	Spread, Residual float64
}

// monitor estimates where the run stands, and notices when it blows up.
type monitor struct {
	figures
	space *hilbert.Space
	// latest is the norm of the last direction.
	latest float64
	// gradient is the mean direction, over the same samples as the objective.
	gradient, best []float64
}

func newMonitor(space *hilbert.Space, initial []float64) monitor {
	return monitor{space: space, gradient: make([]float64, len(initial)), best: initial}
}

// blend moves mean towards x by a share of the way.
func blend(mean, x []float64, share float64) {
	floats.Scale(1-share, mean)
	kernel.Axpy(share, x, mean)
}

func (m *monitor) observeStart(weight float64, e spec.Evaluation) {
	m.noteSize(m.space.Norm(e.Gradient))
	// Negative weights are rare, and a rough figure will do until the first iteration.
	if weight > 0 {
		m.StartCount++
		m.StartWeight += weight
		m.Start.add(e.Value, weight/m.StartWeight)
		if m.Least == 0 {
			m.BestObjective = m.Start
			blend(m.gradient, e.Gradient, weight/m.StartWeight)
		}
	}
}

func (m *monitor) noteSize(norm float64) {
	if m.First == 0 {
		m.First = norm
	}
	m.Typical = max(m.Typical, norm)
}

// observe takes an iteration's direction and estimate of the cost, and reports
// whether they are sane. A strict test may cry wolf, so it is for steps that can
// be taken back.
func (m *monitor) observe(control, direction []float64, cost float64, strict bool) bool {
	norm, growth := m.space.Norm(direction), 1e3
	if !strict {
		growth = 1e6
	}
	// A single sample may be far below the rest. Even if these few grow too, an
	// iteration that diverges soon leaves them behind.
	const enough = 8
	if m.First == 0 || m.StartCount+m.Count < enough {
		m.noteSize(norm)
	}
	if !(norm <= min(growth*m.Typical, 1e30*m.First) && math.Abs(cost) < 1e150) {
		return false
	}
	m.Count, m.latest = m.Count+1, norm
	share := 10 / float64(m.Count+9)
	m.Objective.add(cost, share)
	blend(m.gradient, direction, share)

	share = max(1/float64(m.Count), 1.0/16)
	m.Recent += share * (norm - m.Recent)
	if m.Least == 0 || m.Recent < m.Least {
		m.Least, m.best = m.Recent, control
		if m.Count > enough {
			m.BestObjective = m.Objective
		}
	}
	m.Above *= 1 - 1.0/32
	if cost > m.ceiling() {
		m.Above += 1.0 / 32
	}
	return true
}

// restraint shortens a step along a direction far longer than usual, which on a
// steep cost could overflow the solver before it can be taken back. The limit
// rises as the run goes on, so that it leaves no bias.
func (m *monitor) restraint() float64 {
	if limit := 4 * m.Typical * math.Sqrt(float64(m.Count)); m.latest > limit {
		return limit / m.latest
	}
	return 1
}

// ceiling is a cost that a method which descends stays below most of the time.
func (m *monitor) ceiling() float64 {
	if m.StartCount < curvatureSamples {
		return m.Start.Mean + 100*math.Abs(m.Start.Mean)
	}
	return m.Start.Mean + math.Sqrt(m.Start.Variance) + 1e-3*math.Abs(m.Start.Mean)
}

// rising notices a step that is too large where nothing blows up, as within bounds.
func (m *monitor) rising() bool { return m.Above > 0.75 }

func (m *monitor) observeResidual(v Surrogate, d Draw, gradient []float64) {
	fit, weight := make([]float64, len(gradient)), math.Abs(d.Weight)
	d.Weight = 1
	v.Add(fit, 0, 1, []Draw{d})
	spread, residual := m.space.Distance(gradient, m.gradient), m.space.Distance(gradient, fit)
	m.Spread += (weight*spread*spread - m.Spread) / 16
	m.Residual += (weight*residual*residual - m.Residual) / 16
}

// retreat forgets the recent iterations and returns the best control.
func (m *monitor) retreat() []float64 {
	m.Count, m.Above, m.Spread, m.Residual, m.Objective = 0, 0, 0, 0, movingMean{}
	return m.best
}

func (m *monitor) report(state *method.State) {
	objective := m.Objective
	if m.Count == 0 {
		objective = m.BestObjective
	}
	if objective.SquaredShares > 0 {
		state.Objective, state.ObjectiveError = objective.Mean, objective.standardError()
		state.GradientNorm = m.space.Norm(m.gradient)
	}
	if m.Count == 0 && m.Least > 0 {
		state.GradientNorm = m.Least
	}
	if ratio := m.Spread / m.Residual; !math.IsInf(ratio, 0) {
		state.VarianceRatio = ratio
	}
	if m.rising() {
		state.Notes = append(state.Notes, RisingNote)
	}
}

// RisingNote warns of a run that goes the wrong way without blowing up.
const RisingNote = "The objective is above its value at the first control, so the step is probably too large."

func (m *monitor) snapshot(c *snapshot.Codec) {
	snapshot.Value(c, &m.figures)
	c.Floats(&m.gradient)
	c.Floats(&m.best)
}
