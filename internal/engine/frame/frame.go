// Package frame is the paper's Algorithm 1: stochastic gradient descent with a
// surrogate v of known mean as control variate. It draws y from a measure μ and,
// with w = dρ/dμ, steps along
//
//	w(y) (∇g(u, y) - v(y)) + E[v],
//
// which is unbiased whatever v is. SGD, SAGA and SG-LSCV differ only in v.
package frame

import (
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/numeric/draw"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/numeric/kernel"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/spec"
)

// The streams of the seed. A surrogate's own start at SurrogateStream.
const (
	iterationStream = iota
	curvatureStream
	SurrogateStream
)

// Design is what sets one method of the frame apart.
type Design struct {
	Law       *poly.Joint
	Surrogate Surrogate
	// Step is used when the user gives none.
	Step func(Situation) float64
	// When the user gives no step, the answer is the mean of the latest iterates:
	// between this share of them and twice as many.
	Averaged float64
	// Scaler, if not nil, replaces each direction before the step.
	Scaler Scaler
}

// Scaler is a rule such as Adam's that changes directions by their history.
type Scaler interface {
	Scale(direction []float64)
	Forget()
	Snapshot(c *snapshot.Codec)
}

// Method implements method.Method.
type Method struct {
	design Design
	space  *hilbert.Space
	seed   uint64
	batch  int
	width  int
	// Exactly one of these sets the step.
	formula   *Formula
	curvature *powerMethod
	queues    []Queue

	// Iterates are never changed in place, so that others may keep them.
	control []float64
	tail    tailMean
	counts  counts
	monitor monitor
	round   round
}

// counts is stored in checkpoints under these field names.
type counts struct{ Iterations, StepsUndone int }

// round is the last Ask: either jobs of a queue, or the draws of an iteration.
type round struct {
	queue Queue
	jobs  []Job
	draws []Draw
	// correction is E[v] less the mean of w v(y), once it has been computed.
	correction     []float64
	costCorrection float64
}

// Bytes returns about what the frame holds beside the surrogate.
func Bytes(setup method.Setup) float64 {
	vectors := 12 + max(setup.Options.Batch, 1)
	if setup.Options.Step == "" {
		vectors += 2 * curvatureSamples
	}
	return 8 * float64(vectors) * float64(setup.Description.Size)
}

// New fills in the batch, and reads the seed, the step and the memory budget.
func New(setup method.Setup, design Design) (*Method, error) {
	o := setup.Options
	o.Batch = max(o.Batch, 1)
	if err := CheckMemory(setup, Bytes(setup), "a batch of %d", o.Batch); err != nil {
		return nil, err
	}
	m := &Method{
		design: design, space: setup.Space, seed: o.Seed, batch: o.Batch, width: max(o.Batch, RoundWidth(setup)),
		control: setup.Initial, monitor: newMonitor(setup.Space, setup.Initial),
	}
	if o.Step == "" {
		m.curvature = newPowerMethod(setup.Space, design.Surrogate, o.Seed, setup.Initial)
		m.queues = append(m.queues, m.curvature)
	} else {
		var err error
		m.formula, err = NewFormula(o.Step)
		if err != nil {
			return nil, err
		}
		_, err = m.step()
		if err != nil {
			return nil, err
		}
	}
	if queue, ok := design.Surrogate.(Queue); ok {
		m.queues = append(m.queues, queue)
	}
	return m, nil
}

// Ask never splits a batch, so that a larger budget continues the same run.
func (m *Method) Ask(limits method.Limits) []method.Request {
	m.round = round{}
	for _, queue := range m.queues {
		if pending := queue.Pending(); pending > 0 {
			m.round.queue = queue
			for i := range min(pending, m.width, limits.Remaining) {
				m.round.jobs = append(m.round.jobs, queue.Job(i))
			}
			return m.requests(m.round.jobs)
		}
	}
	if limits.Remaining < m.batch {
		return nil
	}
	jobs := make([]Job, m.batch)
	for i := range jobs {
		d := m.design.Surrogate.Draw(draw.Source(m.seed, iterationStream, uint64(m.counts.Iterations*m.batch+i)))
		jobs[i], m.round.draws = Job{d, m.control, true}, append(m.round.draws, d)
	}
	return m.requests(jobs)
}

// requests groups neighbours that share a control.
func (m *Method) requests(jobs []Job) []method.Request {
	var requests []method.Request
	for i, job := range jobs {
		if i == 0 || job.Current != jobs[i-1].Current || !slices.Equal(job.Control, jobs[i-1].Control) {
			requests = append(requests, method.Request{U: job.Control})
		}
		r := &requests[len(requests)-1]
		r.Ys = append(r.Ys, m.design.Law.ToY(job.Point))
		if job.Current && !m.signed() {
			r.Weights = append(r.Weights, job.Weight)
		}
	}
	return requests
}

// signed reports whether the draws come from a rule with negative weights.
func (m *Method) signed() bool {
	rule, ok := m.design.Surrogate.(interface{ Positive() bool })
	return ok && !rule.Positive()
}

// Prepare does the part of the iteration that needs no answers.
func (m *Method) Prepare() {
	if r := &m.round; r.draws != nil && r.correction == nil {
		r.correction = make([]float64, len(m.control))
		r.costCorrection = m.design.Surrogate.Add(r.correction, 1, -1/float64(m.batch), r.draws)
	}
}

// Tell implements method.Method.
func (m *Method) Tell(answers [][]spec.Evaluation) error {
	flat := slices.Concat(answers...)
	if m.round.queue == nil {
		return m.iterate(flat)
	}
	for i, job := range m.round.jobs {
		if job.Current && m.monitor.Count == 0 {
			m.monitor.observeStart(job.Weight, flat[i])
		}
		if err := m.round.queue.Deliver(job, flat[i]); err != nil {
			return err
		}
	}
	return nil
}

func (m *Method) iterate(answers []spec.Evaluation) error {
	m.Prepare()
	draws, direction, cost := m.round.draws, m.round.correction, m.round.costCorrection
	for i, e := range answers {
		share := draws[i].Weight / float64(m.batch)
		kernel.Axpy(share, e.Gradient, direction)
		cost += share * e.Value
		if m.counts.Iterations == 0 {
			m.monitor.observeStart(draws[i].Weight, e)
		}
	}
	step, err := m.step()
	if err != nil {
		return err
	}
	m.counts.Iterations++
	if !m.monitor.observe(m.control, direction, cost, m.curvature != nil) {
		return m.retreat(step)
	}
	if _, plain := m.design.Surrogate.(Zero); !plain && m.counts.Iterations%max(varianceInterval/m.batch, 2) == 0 {
		m.monitor.observeResidual(m.design.Surrogate, draws[0], answers[0].Gradient)
	}
	m.design.Surrogate.Learn(m.control, draws, answers)

	if m.design.Scaler != nil {
		m.design.Scaler.Scale(direction)
	} else if m.curvature != nil {
		step *= m.monitor.restraint()
	}
	next := slices.Clone(m.control)
	kernel.Axpy(-step, direction, next)
	if !Representable(next) {
		return m.retreat(step)
	}
	m.space.Project(next)
	m.control = next
	if m.curvature == nil {
		return nil
	}
	m.tail.add(m.space, m.control, m.design.Averaged*float64(m.monitor.Count))
	if m.monitor.rising() {
		return m.retreat(step)
	}
	if m.curvature.due(m.counts.Iterations * m.batch) {
		// Iterates that overshoot may all lie where the cost is flat, unlike their mean.
		m.curvature.begin(slices.Clone(m.tail.mean), m.counts.Iterations*m.batch)
	}
	return nil
}

func (m *Method) step() (float64, error) {
	var state method.State
	m.design.Surrogate.Report(&state)
	if m.formula != nil {
		return m.formula.At(m.counts.Iterations, state.SpaceSize, state.MemorySize)
	}
	s := Situation{Iteration: m.counts.Iterations, Batch: m.batch, Space: state.SpaceSize, Memory: state.MemorySize}
	s.Stable, s.Distance = m.curvature.scales(m.batch)
	return m.design.Step(s) * math.Pow(retreatFactor, float64(m.counts.StepsUndone)), nil
}

// State gives no error estimate: a small gradient says little about the error
// unless the least curvature is known.
func (m *Method) State() method.State {
	state := Blank(m.control)
	if m.tail.mean != nil {
		state.Control = m.tail.mean
	}
	state.Iterations, state.StepsUndone = m.counts.Iterations, m.counts.StepsUndone
	m.monitor.report(&state)
	if m.counts.StepsUndone >= manyRetreats {
		state.Notes = append(state.Notes, "The step had to be cut many times: the cost may not be convex, or its gradient may be wrong.")
	}
	m.design.Surrogate.Report(&state)
	return state
}

// Snapshot implements method.Method.
func (m *Method) Snapshot(c *snapshot.Codec) {
	snapshot.Value(c, &m.counts)
	c.Floats(&m.control)
	m.tail.snapshot(c)
	m.monitor.snapshot(c)
	m.design.Surrogate.Snapshot(c)
	if m.curvature != nil {
		m.curvature.snapshot(c)
	}
	if m.design.Scaler != nil {
		m.design.Scaler.Snapshot(c)
	}
}
