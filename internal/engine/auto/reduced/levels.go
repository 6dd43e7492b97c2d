package reduced

import (
	"slices"

	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
	"github.com/sglscv/sglscv/internal/spec"
)

const (
	// A level is used if it costs at most levelSaving of the finer one in use.
	// Closer ones add more solves than they take variance away.
	levelSaving = 0.45
	// LeastCost stands for the optimizer's own work on a sample. Below a level that is
	// so nearly free, a coarser one only makes a worse Hessian.
	LeastCost = 5e-3
	// DearestBase is what the coarsest level may cost. It takes two to three times the
	// solves of a run on one level.
	DearestBase = 0.1
)

// ChosenLevels returns the oracle's numbers of the levels worth using, after 0.
func ChosenLevels(d spec.Description) (chosen []int) {
	cost := 1.0
	for k, l := range d.Levels {
		if l.Cost <= levelSaving*cost && cost > LeastCost {
			chosen, cost = append(chosen, k+1), l.Cost
		}
	}
	if cost > DearestBase {
		return nil
	}
	return chosen
}

// ownControls reports that some level has a control of its own.
func ownControls(d spec.Description) bool {
	return slices.ContainsFunc(d.Levels, func(l spec.Level) bool { return l.Prolongation != nil })
}

// CannotLift names what keeps the levels from being lifted to one control, or is empty.
func (p *Problem) CannotLift() string {
	switch {
	case p.Base == 0 || !ownControls(p.Description):
		return ""
	case p.Scales != nil:
		return "the control's entries differ in scale, and the levels have controls of their own"
	case p.Penalty() == 0:
		return "the problem declares no penalty, which would bound the curvature that they cannot represent"
	}
	return ""
}

// MayRaiseBase reports that the next finer level is cheap enough to start again on.
func (p *Problem) MayRaiseBase() bool {
	return p.Levels[p.Base-1].Cost <= tuning.DearestBase && p.Work < tuning.RiskedWork
}
