package estimate

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mathext"

	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/method"
)

// failures records the draws near the centre on which the solver gave no answer.
// Its fields are a stored format.
type failures struct {
	// Of Draws draws, Count failed, with these sums of their weights and of the squares.
	Draws, Count    int
	Weight, Squares float64
	// Low and High bound the failed points, and Last is one of them.
	Low, High, Last []float64
	// Leverage is the relative change of the control for each unit of probability lost.
	Leverage float64
	// Exact says that the draws were all the values of y.
	Exact bool
}

// success is the share of the draws that were solved.
func (f failures) success() float64 { return 1 - float64(f.Count)/float64(max(f.Draws, 1)) }

// tallyFailures narrows the law where a failure lies in a light tail, and counts the others.
func (e *Estimator) tallyFailures(fresh fit.Sample, exact bool, sketch span.Sketch) {
	f := &e.Failures
	if exact {
		*f = failures{Exact: true}
	}
	f.Draws += len(fresh.Draws)
	for _, d := range fresh.Draws {
		if !d.Failed {
			continue
		}
		if where, mass, light := e.lightTail(d.Point, sketch); light && f.Count == 0 {
			// Up to ten times the mass leaves room for the failures that no draw has met.
			control, _ := e.leverage(where[0], d.Point[where[0]], sketch)
			room := e.negligible() * e.Size() / max(control, e.Size())
			t := &e.Tails[where[0]][where[1]]
			*t = tail{Mass: max(t.Mass, min(10*mass, math.Sqrt(mass*room))), Failing: true}
			continue
		}
		f.Count, f.Weight, f.Squares, f.Last = f.Count+1, f.Weight+d.Weight, f.Squares+d.Weight*d.Weight, d.Point
		if f.Low == nil {
			// Earlier failures in far tails may have had this one's cause.
			for j, both := range e.Tails {
				e.Tails[j] = tails{{Mass: both[0].Mass}, {Mass: both[1].Mass}}
			}
			f.Low, f.High = slices.Clone(d.Point), slices.Clone(d.Point)
		}
		for j, t := range d.Point {
			f.Low[j], f.High[j] = min(f.Low[j], t), max(f.High[j], t)
		}
		f.Leverage = max(f.Leverage, 1)
		if e.cost().surrogate != nil && e.cost().Quality.Noise < e.Size() {
			// The neighbours of a failure show how much it would have mattered.
			there := span.Sum(e.cost().surrogate.Gradients([]fit.Draw{d})[0], -1, e.cost().surrogate.Mean().Gradient)
			f.Leverage = max(f.Leverage, sketch.Norm(there)/e.Size())
		}
	}
}

// failingTails is the probability of the tails that are left out because the solver fails there.
func (e *Estimator) failingTails() (mass float64, where []string) {
	for j, both := range e.Tails {
		for side, t := range both {
			if t.Failing {
				mass += t.Mass
				where = append(where, e.condition(j, [2]string{"<", ">"}[side], e.edge(j, side)))
			}
		}
	}
	return mass, where
}

// condition spells out a bound on a coordinate in its parameter's own units.
func (e *Estimator) condition(j int, relation string, t float64) string {
	return fmt.Sprintf("%s %s %.4g", e.problem.Joint.Names()[j], relation, e.problem.Joint.Laws()[j].ToY(t))
}

// FailureReport is nil if the solver has not failed near the centre. settled says that the control has come near where it will end.
func (e *Estimator) FailureReport(settled bool) *method.Failures {
	f := e.Failures
	tailMass, where := e.failingTails()
	if f.Count == 0 && tailMass == 0 {
		return nil
	}
	r := &method.Failures{Probability: tailMass, AtLeast: tailMass, Leverage: max(f.Leverage, 1), Count: f.Count, Message: e.problem.Failure}
	if f.Count > 0 {
		share, least := f.Weight/float64(f.Draws), 1.0
		if effective := f.Weight * f.Weight / f.Squares; !f.Exact && f.Squares > 0 {
			// The 1% point of the mean of a Poisson count.
			least = mathext.GammaIncRegInv(effective, 0.01) / effective
		}
		r.Probability, r.AtLeast, r.Y = r.Probability+share, r.AtLeast+least*share, e.problem.Joint.ToY(f.Last)
		where = append(where, e.failingBox())
	}
	if !settled {
		// The control may yet move to where the solver works.
		r.AtLeast = 0
	}
	r.Where = strings.Join(where, ", or ")
	return r
}

// failingBox describes the coordinates in which the failures lie closer together than by chance.
func (e *Estimator) failingBox() string {
	f := e.Failures
	var conditions []string
	for j, law := range e.problem.Joint.Laws() {
		below, above := law.CDF(f.Low[j]), 1-law.CDF(f.High[j])
		if math.Pow(1-below-above, float64(f.Count-1))*float64(f.Count*len(f.Low)) > 0.05 && f.Count > 1 {
			continue
		}
		if f.Count == 1 {
			conditions = append(conditions, e.condition(j, "=", f.Low[j]))
			continue
		}
		// An end that the failures nearly reach says nothing.
		reach := 3 * (1 - below - above) / float64(f.Count)
		if below > reach {
			conditions = append(conditions, e.condition(j, "≥", f.Low[j]))
		}
		if above > reach {
			conditions = append(conditions, e.condition(j, "≤", f.High[j]))
		}
	}
	const longest = 8 // of what a sentence can hold
	switch {
	case len(conditions) == 0:
		return "no one range of any parameter"
	case len(conditions) > longest:
		conditions = append(conditions[:longest], "so on")
	}
	return strings.Join(conditions, " and ")
}
