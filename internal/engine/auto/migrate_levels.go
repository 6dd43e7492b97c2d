package auto

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
	"github.com/sglscv/sglscv/internal/engine/hierarchy"
	"github.com/sglscv/sglscv/internal/engine/mesherror"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
)

// These are the second format's phases in which finer levels joined, and in which the levels had been dropped.
const correctPhase, singlePhase = 2, 3

// migrateLevels reads the second format of a run with levels, which begins afresh from its answer.
func (a *auto) migrateLevels(c *snapshot.Codec, h header) {
	from, answer := readFloats(c), readFloats(c)
	if c.Err() != nil {
		return
	}
	if h.Phase == singlePhase {
		a.Notes = h.Notes
		skip(c, "v")
		if a.migrateSecond(c); c.Err() != nil || slices.Equal(answer, from) {
			return
		}
		// The levels' answer stood until the problem as stated gave a more precise one.
		switch old, space := a.Inherited, a.problem.Space(); {
		case !(old.Error < tuning.RoughError) && slices.Equal(old.Control, from):
			a.inherit(unreviewed(answer, 1))
		case !old.Certified && h.Estimate.Error < old.Error && space.Distance(answer, old.Control) < 2*old.Error*space.Norm(old.Control):
			old.Control = answer
		}
		return
	}
	p, base := a.problem, h.Base
	levels, old := p.Offered(), unreviewed(answer, h.Top)
	if h.Skipped {
		levels, base = levels.Without(1), base+1
	}
	old.Local, old.Insight.FirstOrder, old.Insight.Total = h.Local, h.FirstOrder, h.Total
	a.Notes, p.Spent, p.Work = slices.Concat(h.Notes, a.Notes), h.StartSolves, h.Work+h.Lost
	c.Fail(a.begin(answer, p.Scales, min(base, p.Base)))
	if h.Phase == correctPhase && h.Top == 0 {
		// Until the problem as stated has draws, the answer is from the cheaper levels alone.
		old.Top = 1
		a.migrateTerms(c, h, levels[:h.Base+1], old)
	}
	a.inherit(old)
}

// migrateTerms reads the terms of a run that all levels had joined, for what they said of its answer.
func (a *auto) migrateTerms(c *snapshot.Codec, h header, levels hierarchy.Hierarchy, old *inherited) {
	const witnessFactor, rarestEvent = 2 * math.Ln10, 0.4 // as they were then
	var curvature struct{ Flat float64 }
	skip(c, "v")
	snapshot.Value(c, &curvature)
	skip(c, "r")
	u, space := old.Control, levels[0].Space
	var surrogates []*fit.Surrogate
	var differences []mesherror.Difference
	var domain *fit.Domain
	certified, rarest := true, 0.0
	for k := range levels {
		var t struct {
			Drawn, Moves int
			Witnesses    float64
			Quality      fit.Quality
			Certified    struct{ Noise float64 }
			Probed       bool
		}
		snapshot.Value(c, &t)
		change := readFloats(c) // of the control, without this term
		skip(c, "r")
		var transfers bool
		if snapshot.Value(c, &transfers); transfers {
			skip(c, "v")
		}
		domain = fit.NewDomain(a.problem.Joint)
		domain.Snapshot(c)
		var basis struct{ Rank int }
		for snapshot.Value(c, &basis); basis.Rank > 0; basis.Rank-- {
			skip(c, "f")
		}
		memory := fit.NewMemory(domain, 0)
		if memory.Snapshot(c); t.Drawn == 0 || c.Err() != nil {
			return
		}
		surrogates = append(surrogates, readSurrogate(c, domain))
		fit.NewDomain(a.problem.Joint).Snapshot(c)
		skip(c, "vfr") // an earlier fit

		if k < min(h.Base, 2) {
			without := levels[0].Clipped(span.Sum(u, 1, levels.Prolong(change, k, 0)))
			differences = append(differences, mesherror.Difference{Width: levels[k+1].Width, Size: space.Distance(without, u) / space.Norm(u), Noise: t.Certified.Noise / space.Norm(u)})
		}
		certified, rarest = certified && t.Probed, max(rarest, min(witnessFactor/t.Witnesses, 1))
		old.Terms, old.Draws, old.VarianceRatio, old.Condition = old.Terms+memory.Terms(), old.Draws+memory.Size(), t.Quality.VarianceRatio, t.Quality.Condition
		a.Moves, a.problem.Spent = t.Moves, a.problem.Spent+t.Drawn
	}
	if c.Err() != nil {
		return
	}
	e := h.Estimate
	old.Top, old.Objective, old.Error, old.GradientNorm = 0, figure{e.Objective, e.ObjectiveError}, e.Error, e.GradientNorm
	old.Certified, old.Rarest = certified && rarest <= rarestEvent, rarest
	old.Insight.Mesh = mesherror.Extrapolate(differences, mesherror.Kinked(levels, u))
	// The fits' costs were in units of the flat curvature.
	draws := a.lawDraws(c, domain)
	costs := make([]float64, len(draws))
	for _, surrogate := range surrogates {
		floats.AddScaled(costs, curvature.Flat, surrogate.Costs(draws))
	}
	floats.AddConst(e.Objective-a.risk.Of(costs, nil).Value, costs)
	old.Insight.CostAfter = costs
}
