package check

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/spec"
)

// Answers that differ by more than this share spoil a run at the default tolerance.
const harmless = 1e-5

// difference is the largest relative one among the values and the gradients.
func difference(a, b []spec.Evaluation) float64 {
	largest := 0.0
	relative := func(a, b []float64) {
		if gap := floats.Distance(a, b, math.Inf(1)); gap > 0 {
			largest = max(largest, gap/max(floats.Norm(a, math.Inf(1)), floats.Norm(b, math.Inf(1))))
		}
	}
	for i := range a {
		relative([]float64{a[i].Value}, []float64{b[i].Value})
		relative(a[i].Gradient, b[i].Gradient)
	}
	return largest
}

// grade reports a difference between answers that should be the same, if there is one.
func (c *checker) grade(check, replica string, gap float64, how, cause string) (same bool) {
	switch {
	case gap > harmless:
		c.reportf(check, Failed, replica, "the answers differ by a relative %.1e %s; %s", gap, how, cause)
	case gap > 0:
		c.reportf(check, Warned, replica, "the answers differ by a relative %.1e %s, so a seed will not give the same bits twice", gap, how)
	}
	return gap == 0
}

// compareAnswers compares each subject with itself, and then with the first.
func (c *checker) compareAnswers(subjects []subject, t *trial) {
	var (
		first     []spec.Evaluation
		firstName string
	)
	for _, s := range subjects {
		answers, err := c.testRepeatability(s, t)
		switch {
		case err != nil:
			c.reportf(Answers, Failed, s.name, "%v", err)
		case first == nil:
			first, firstName = answers, s.name
			if len(t.ys[0]) > 0 && difference(answers[:1], answers[1:]) == 0 {
				c.reportf(Answers, Warned, s.name, "y = %.4g and y = %.4g have the same answer; does the solver use y?", t.ys[0], t.ys[1])
			}
		case c.grade(Agreement, s.name, difference(first, answers), "from those of "+firstName,
			"the fingerprints are equal, so they miss a difference in code or data"):
			c.reportf(Agreement, Passed, s.name, "the same bits as %s", firstName)
		}
	}
}

// testRepeatability returns the answers at the trial's u, asked for one by one.
func (c *checker) testRepeatability(s subject, t *trial) ([]spec.Evaluation, error) {
	var alone []spec.Evaluation
	for _, y := range t.ys {
		answers, err := c.solve(s, t.u, y)
		if err != nil {
			return nil, err
		}
		alone = append(alone, answers...)
	}
	// Another control in between shows a solver that starts from its last state.
	between, err := c.solve(s, t.otherU, t.ys[0])
	if err != nil {
		return nil, err
	}
	together, err := c.solve(s, t.u, t.ys[1], t.ys[0])
	if err != nil {
		return nil, fmt.Errorf("with two samples in one call: %w", err)
	}
	if difference(alone, together) <= harmless && difference(alone[:1], alone[1:]) > 10*harmless {
		return nil, errors.New("the evaluations of one call are not in the order of its samples")
	}
	slices.Reverse(together)
	if !c.grade(Repeatability, s.name, difference(alone, together), "when asked for again, in one call",
		"look for state kept between solves, a loose tolerance or unseeded random numbers") {
		return alone, nil
	}
	how := "alone and in one call"
	if s.capacity > 1 {
		var calls errgroup.Group
		var one, other []spec.Evaluation
		calls.Go(func() (err error) { one, err = c.solve(s, t.u, t.ys[1]); return err })
		calls.Go(func() (err error) { other, err = c.solve(s, t.otherU, t.ys[0]); return err })
		if err := calls.Wait(); err != nil {
			return nil, fmt.Errorf("with two calls at once, of a capacity of %d: %w", s.capacity, err)
		}
		if !c.grade(Repeatability, s.name, max(difference(one, alone[1:]), difference(other, between)), "when two calls run at once",
			"the solver is not thread-safe, so give it a capacity of 1") {
			return alone, nil
		}
		how = "alone, in one call and in two calls at once"
	}
	c.reportf(Repeatability, Passed, s.name, "the same bits %s", how)
	return alone, nil
}
