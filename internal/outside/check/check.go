// Package check tests an oracle before hours are spent on it.
//
// A failure is something that would stop a run or make its answer wrong. What
// the optimizer can live with is a warning.
package check

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/sglscv/sglscv/internal/numeric/draw"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/outside/check/taylor"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/transport/wire"
)

// Status grades a finding.
type Status string

// The grades.
const (
	Passed Status = "ok"
	Warned Status = "warning"
	Failed Status = "FAILED"
)

// The checks, in the order in which they run.
const (
	Description   = "description"
	Answers       = "answers"
	Repeatability = "repeatability"
	Agreement     = "agreement"
	Gradient      = "gradient"
	Levels        = "levels"
	Protocol      = "protocol"
)

// Finding is one result of one check.
type Finding struct {
	Check  string
	Status Status
	// Replica is empty for a solver in this process.
	Replica string
	Message string
	// Evidence is the measurements behind a finding on the gradient.
	Evidence []taylor.Row
}

// Options are the same for local and remote oracles.
type Options struct {
	Seed uint64
	// Initial gives the control near which to test. Nil means the problem's own start.
	Initial func(spec.Description) ([]float64, error)
	// SolveTimeout bounds each solve. 0 means no bound.
	SolveTimeout time.Duration
	// Found is called with each finding as soon as it is made.
	Found func(Finding)
}

// Summary counts what a check found and what it cost.
type Summary struct {
	Failures, Warnings, Solves int
}

// subject is one replica, or the solver in this process.
type subject struct {
	name     string
	capacity int
	evaluate solver
	// level is the one that evaluate solves, and onLevel gives evaluate for the coarser ones.
	level   int
	onLevel func(k int) solver
}

type solver = func(ctx context.Context, u []float64, ys [][]float64) ([]spec.Evaluation, error)

func (s subject) at(level int) subject {
	if level > 0 {
		s.level, s.evaluate = level, s.onLevel(level)
	}
	return s
}

type checker struct {
	Options
	summary     Summary
	solves      atomic.Int64
	description spec.Description
	// ctx is kept so that an interruption is never reported as a finding.
	ctx context.Context
}

func (c *checker) report(f Finding) {
	if c.ctx.Err() != nil {
		return
	}
	switch f.Status {
	case Failed:
		c.summary.Failures++
	case Warned:
		c.summary.Warnings++
	}
	c.Found(f)
}

func (c *checker) reportf(check string, status Status, replica, format string, args ...any) {
	c.report(Finding{Check: check, Status: status, Replica: replica, Message: fmt.Sprintf(format, args...)})
}

func (c *checker) finish(err error) (Summary, error) {
	c.summary.Solves = int(c.solves.Load())
	return c.summary, errors.Join(err, c.ctx.Err())
}

// Local checks a solver in this process. An error means that the check itself
// could not be made.
func Local(ctx context.Context, oracle spec.Oracle, options Options) (Summary, error) {
	c := &checker{Options: options, ctx: ctx}
	d, err := oracle.Describe(ctx)
	if err != nil {
		return Summary{}, err
	}
	s := subject{capacity: 1, evaluate: oracle.Evaluate}
	if parallel, ok := oracle.(spec.Parallel); ok {
		s.capacity = parallel.Capacity()
	}
	if leveled, ok := oracle.(spec.Leveled); ok {
		s.onLevel = func(k int) solver { return leveled.Level(k).Evaluate }
	} else {
		d.Levels = nil
	}
	if !c.adopt("", d) {
		return c.finish(nil)
	}
	_, err = c.testAnswers([]subject{s})
	return c.finish(err)
}

// adopt makes a valid description the one under test, if it can be used.
func (c *checker) adopt(replica string, d spec.Description) bool {
	c.description = d
	rng, probe := draw.Source(c.Seed, 0, 0), make([]float64, d.Size)
	for i := range probe {
		probe[i] = rng.NormFloat64()
	}
	if err := hilbert.New(d).Solve(probe, probe); err != nil {
		c.reportf(Description, Failed, replica, "%v", err)
		return false
	}
	form := "the Euclidean inner product"
	if d.ValuesOnly {
		form = "no gradients"
	} else if d.Mass != nil && d.PartialDerivatives {
		form = "partial derivatives with a mass matrix"
	} else if d.Mass != nil {
		form = "gradients in the inner product of a mass matrix"
	}
	c.reportf(Description, Passed, replica, "%q has a control of size %d, %d parameters and %s", d.Name, d.Size, len(d.Parameters), form)
	if d.Mass == nil && d.Nodes != nil {
		c.reportf(Description, Warned, replica, "there is a mesh but no mass matrix, so errors and steps will depend on the mesh")
	}
	return true
}

func (c *checker) withTimeout(ctx context.Context, solves int) (context.Context, context.CancelFunc) {
	if c.SolveTimeout == 0 {
		return context.WithCancel(ctx)
	}
	return context.WithTimeout(ctx, time.Duration(solves)*c.SolveTimeout)
}

// solve returns one finite answer of the right size for each y.
func (c *checker) solve(s subject, u []float64, ys ...[]float64) ([]spec.Evaluation, error) {
	ctx, cancel := c.withTimeout(c.ctx, len(ys))
	defer cancel()
	c.solves.Add(int64(len(ys)))
	answers, err := s.evaluate(ctx, u, ys)
	if err != nil {
		return nil, err
	}
	if len(answers) != len(ys) {
		return nil, fmt.Errorf("%d samples got %d evaluations", len(ys), len(answers))
	}
	for i, e := range answers {
		if err := wire.Gradient.Check(spec.GradientSize(spec.AtLevel(c.description, s.level)), e); err != nil {
			return nil, &spec.SampleError{Y: ys[i], Err: err}
		}
	}
	return answers, nil
}

func (c *checker) solveOne(s subject, u, y []float64) (spec.Evaluation, error) {
	answers, err := c.solve(s, u, y)
	if err != nil {
		return spec.Evaluation{}, err
	}
	return answers[0], nil
}

// samples returns two ys that are neither extreme nor central: a parameter
// whose median is 0 or 1 would hide a term or a factor that is missing.
func samples(d spec.Description, rng *rand.Rand) ([][]float64, error) {
	joint, err := poly.NewJoint(d)
	if err != nil {
		return nil, err
	}
	ys := make([][]float64, 2)
	for range joint.Len() {
		low := rng.IntN(2)
		ys[low] = append(ys[low], 0.1+0.3*rng.Float64())
		ys[1-low] = append(ys[1-low], 0.6+0.3*rng.Float64())
	}
	for i, t := range ys {
		joint.FromUnit(t)
		ys[i] = joint.ToY(t)
	}
	return ys, nil
}

// trial is the inputs on which all replicas are compared.
type trial struct {
	u, otherU []float64
	ys        [][]float64
}

// testAnswers runs the checks that need no protocol. The trial is nil if no
// subject gave an answer.
func (c *checker) testAnswers(subjects []subject) (*trial, error) {
	d, rng := c.description, draw.Source(c.Seed, 1, 0)
	ys, err := samples(d, rng)
	start := make([]float64, d.Size)
	copy(start, d.Initial)
	if err == nil && c.Initial != nil {
		start, err = c.Initial(d)
	}
	if err != nil {
		return nil, err
	}
	for ; len(subjects) > 0; subjects = subjects[1:] {
		lead := subjects[0]
		test := taylor.New(d, func(_ context.Context, u, y []float64) (spec.Evaluation, error) {
			return c.solveOne(lead, u, y)
		}, rng)
		if d.ValuesOnly {
			if t := c.testValues(subjects, test.Clip(start), ys); t != nil {
				c.testLevels(subjects, t)
				return t, nil
			}
			continue
		}
		u, err := test.Leave(c.ctx, start, ys[0])
		if err != nil {
			c.reportf(Answers, Failed, lead.name, "at or near the initial control: %v", err)
			continue
		}
		t := &trial{u, test.Clip(start), ys}
		c.compareAnswers(subjects, t)
		if result, err := test.Run(c.ctx, u, ys); err != nil {
			c.reportf(Gradient, Failed, lead.name, "it could not be tested: %v", err)
		} else {
			status, message := interpret(d, result)
			c.report(Finding{Gradient, status, lead.name, message, result.Rows})
		}
		c.testLevels(subjects, t)
		return t, nil
	}
	return nil, nil
}
