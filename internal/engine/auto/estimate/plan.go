package estimate

import (
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/auto/reduced"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
)

// Plan is the size of each term's next stage.
type Plan struct {
	counts []int
	// census says that the stage is all the values of y, and ahead that its draws are there already.
	census, ahead bool
}

// Needs are what a plan goes by. Its fields are a stored format.
type Needs struct {
	// Excess is the last error over the one that is wanted.
	Excess float64
	// Noises and Stale have each term's parts of it, from sampling and from being carried.
	Noises, Stale []float64
	// Least is the fewest draws of the base that the next step can use.
	Least int
	// Reserve is the number of the base's solves to leave for what follows the stage.
	Reserve int
}

func roundUp(count, batch int) int { return (count + batch - 1) / batch * batch }

// Empty reports that nothing fits in the budget.
func (p Plan) Empty() bool { return slices.Max(p.counts) == 0 && !p.ahead }

// Plan sizes the next stages. It changes no state.
func (e *Estimator) Plan(needs Needs) Plan {
	p := e.problem
	if rows := e.cost().domain.Rows(); e.takesCensus() && rows <= p.Left(p.Base) {
		return Plan{counts: []int{rows}, census: true}
	}
	counts := make([]int, len(e.terms))
	for k, t := range e.terms {
		if len(e.terms) == 1 || t.Stages == 0 || t.isBase() && needs.Least > 0 || needs.Excess <= 1 && p.Top == 0 && e.missing(t) > 0 {
			counts[k] = e.stageSize(t, needs)
		}
	}
	if slices.Max(counts) == 0 {
		counts = e.allocate(needs)
	}
	work := float64(p.Limits().Remaining)
	work -= min(float64(needs.Reserve)*e.work(e.base()), work/2)
	for k, t := range slices.Backward(e.terms) {
		if counts[k] > 0 {
			counts[k] = e.fitBudget(t, counts[k], int(min(work/e.work(t)*(1+1e-12), math.MaxInt32)))
			work -= float64(counts[k]) * e.work(t)
		}
	}
	return Plan{counts: counts}
}

// allocate shares a round among the terms. It adds, again and again, the draws that lower the error
// most for their work, which for plain means leads to Giles's N ∝ √(variance / cost). It ends at the
// wanted error or at a RoundGain, or once the best term has doubled, rather than sample a worse one.
func (e *Estimator) allocate(needs Needs) []int {
	counts := make([]int, len(e.terms))
	if !(needs.Excess > 1) || len(needs.Noises) < len(counts) {
		counts[0] = e.stageSize(e.base(), needs)
		return counts
	}
	held := func(k int) int { return max(e.terms[k].outputs[0].memory.Size(), SmallestStage) }
	after := func(k, count int) float64 {
		return square(needs.Noises[k])*math.Pow(1+float64(count)/float64(held(k)), -tuning.FitRate) + square(needs.Stale[k])/float64(1+count)
	}
	left := span.Dot(needs.Noises, needs.Noises) + span.Dot(needs.Stale, needs.Stale)
	for wanted := left * square(max(tuning.GoalShare/needs.Excess, tuning.RoundGain)); ; {
		best, bestGain, bestCount := 0, -1.0, held(0)
		for k, t := range e.terms {
			count := counts[k] + max(held(k)/10, 1)
			if counts[k] == 0 {
				count = max(count, SmallestStage)
			}
			if gain := (after(k, counts[k]) - after(k, count)) / (float64(count-counts[k]) * max(e.work(t), reduced.LeastCost)); gain > bestGain {
				best, bestGain, bestCount = k, gain, count
			}
		}
		left, counts[best] = left-after(best, counts[best])+after(best, bestCount), bestCount
		if !(left > wanted) || bestCount >= min(held(best), e.keptDraws(e.terms[best])/2) {
			return counts
		}
	}
}

// PlanAhead is the plan of a stage whose draws have filled earlier rounds, or else an empty one.
func (e *Estimator) PlanAhead(needs Needs) Plan {
	return Plan{counts: make([]int, len(e.terms)), ahead: e.base().Unfitted >= e.stageSize(e.base(), needs)}
}

// stageSize is little enough that a run never goes far past its tolerance, and
// grows, so that there are few rounds.
func (e *Estimator) stageSize(t *term, needs Needs) int {
	held, least := float64(t.outputs[0].memory.Size()-t.Unfitted), float64(SmallestStage)
	if t.isBase() {
		least = max(tuning.StageBase, float64(needs.Least))
	}
	switch {
	case t.Stages == 0 && t.isBase():
		return max(tuning.FirstStage+min(e.problem.Joint.Len(), tuning.FirstParameters), needs.Least, 2*t.Unfitted*min(e.failed(), 1))
	case !t.isBase() && e.missing(t) > 0 && (t.Stages == 0 || needs.Excess <= 1):
		return min(max(int(math.Ceil(e.missing(t))), SmallestStage), max(int(held), tuning.FirstStage))
	}
	// Draws that the fit has had to drop count too, or a run that keeps moving would keep starting small.
	held = max(held, float64(t.Witnesses[len(t.Witnesses)-1].Count))
	planned := least + tuning.StageShare*max(held-tuning.CheapDraws/2, min(float64(t.Drawn), tuning.CheapDraws)/2)
	if needs.Excess > 1 {
		// So many reach the tolerance even at the rate of plain sampling.
		planned = min(planned, max(held*(square(needs.Excess)-1), planned/3, least))
	}
	return min(int(planned), e.keptDraws(t)/2)
}

// failed is the number of the base's unfitted draws on which the solver failed.
func (e *Estimator) failed() int {
	fresh := e.cost().memory.Latest(e.base().Unfitted)
	return len(fresh.Draws) - len(fresh.Solved().Draws)
}

// fitBudget returns the draws that a stage still needs, rounded down to whole batches.
// The last stage takes all that are available.
func (e *Estimator) fitBudget(t *term, planned, available int) int {
	batch := e.problem.Batch()
	wanted := roundUp(max(planned-t.Unfitted-(batch-1), 1), batch)
	if !t.isBase() {
		wanted = roundUp(planned, batch)
	}
	if t.Stages == 0 && t.isBase() {
		// A first stage leaves something for a step.
		wanted = min(wanted, max(available/2, min(available, 2*SmallestStage)))
	} else if available-wanted < planned*2/3 {
		wanted = available
	}
	if wanted = min(wanted, available); t.Unfitted+wanted < SmallestStage {
		return 0
	}
	return wanted
}
