// Package reduced is the problem as the parts of auto see it: a cost of a scaled
// control and a standardized y, on one level or several, whose gradients are
// coordinates in one growing basis.
//
// Every level is lifted to the same control u. With its projection Ru on the level,
// and the penalty β that the oracle declares,
//
//	g̃(u, y) = g(Ru, y) + β/2 |u − Ru|².
//
// Controls live on the finest level that has joined the run, which is called Top.
package reduced

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/hierarchy"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/numeric/draw"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/spec"
)

// Rounding is the relative error of a sum of a few numbers.
const Rounding = 4e-16

// Problem is shared by all the parts of one run.
type Problem struct {
	Description spec.Description
	Joint       *poly.Joint
	Memory      Memory
	Basis       *Basis
	// Levels are those in use, from the problem as stated to the base.
	Levels hierarchy.Hierarchy
	// Spare, unless nil, is offered the slots that a round leaves idle.
	Spare func(r *Round, slots int)
	state

	options method.Options
	offered hierarchy.Hierarchy
	solver  method.Solver
}

// state's fields are a stored format.
type state struct {
	// Scales divide the entries of the control; nil means 1.
	Scales []float64
	// Length is a distance over which the gradient changes by its own size.
	Length float64
	// Top and Base index the levels.
	Top, Base int
	// Spent counts the solves of all levels, and Work their cost.
	Spent int
	Work  float64
	// Carry is a model of the Hessian, with which a level's answers are carried back over what its bounds clip.
	// It never changes, so that a level is the same function in both terms that have it.
	Carry span.LowRank
	// Failure is what the solver last said when it failed.
	Failure string
}

// New starts on the coarsest level that is worth using.
func New(setup method.Setup) (p *Problem, err error) {
	p = &Problem{Description: setup.Description, options: *setup.Options}
	p.Joint, err = poly.NewJoint(setup.Description)
	if err != nil {
		return nil, err
	}
	p.Memory, err = newMemory(setup.Description.Size, p.options.MemoryBudget)
	if err != nil {
		return nil, err
	}
	p.offered = hierarchy.New(setup.Description, setup.Space, ChosenLevels(setup.Description))
	p.Reset(givenScales(setup.Description), len(p.offered)-1)
	return p, nil
}

// Reset begins afresh on a base and in some scales. No coordinates stay valid.
func (p *Problem) Reset(scales []float64, base int) {
	p.Scales, p.Length, p.Top, p.Base, p.Levels = scales, 0, base, base, slices.Clone(p.offered[:base+1])
	if scales != nil {
		d := p.Description
		d.Lower, d.Upper = p.Scaled(d.Lower), p.Scaled(d.Upper)
		for k := range p.Levels {
			p.Levels[k].Space = hilbert.New(d)
		}
	}
	p.Basis = newBasis(p.Levels, p.Memory.Bytes/2)
}

// Snapshot lists the state.
func (p *Problem) Snapshot(c *snapshot.Codec) {
	if snapshot.Value(c, &p.state); c.Loading() && c.Err() == nil {
		saved := p.state
		p.Reset(p.Scales, p.Base)
		p.state = saved
	}
	p.Basis.Snapshot(c)
}

// Use gives the way to the oracle for one iteration.
func (p *Problem) Use(solver method.Solver) { p.solver = solver }

// Limits are those of the iteration under way, or none outside one.
func (p *Problem) Limits() method.Limits {
	if p.solver == nil {
		return method.Limits{}
	}
	return p.solver.Limits()
}

// Poll does not return once the run must stop.
func (p *Problem) Poll() {
	if p.solver != nil {
		p.solver.Poll()
	}
}

// Left is the number of solves that the budget leaves on a level.
func (p *Problem) Left(level int) int {
	return int(min(float64(p.Limits().Remaining)/p.Levels[level].Cost, math.MaxInt32))
}

// Batch is the number of solves that can run at once.
func (p *Problem) Batch() int { return max(p.Limits().Capacity, 1) }

// BatchIsGiven reports that the user chose the Batch.
func (p *Problem) BatchIsGiven() bool { return p.options.Batch > 0 }

// Stream separates the uses of the run's seed.
type Stream uint64

// The streams, whose values decide a run's bits.
const (
	ScaleStream Stream = iota
	StageStream
	CheckStream
	PointStream
	LevelStream
)

// Random returns a stream's generator, which is new after each round.
func (p *Problem) Random(stream Stream) *rand.Rand {
	return draw.Source(p.options.Seed, uint64(stream), uint64(p.Spent))
}

// Seed is that of a level's draws. The base has the run's own.
func (p *Problem) Seed(level int) uint64 {
	if level == p.Base {
		return p.options.Seed
	}
	return draw.Source(p.options.Seed, uint64(LevelStream), uint64(level)).Uint64()
}

// Space is that of the controls.
func (p *Problem) Space() *hilbert.Space { return p.Levels[p.Top].Space }

// Penalty is the curvature that the oracle declares every y and level to share, or 0.
func (p *Problem) Penalty() float64 {
	if penalty := p.Description.Annotations.Penalty; penalty != nil && p.Scales == nil {
		return penalty.Beta
	}
	return 0
}

// Control is a scaled control. Its fields are a stored format.
type Control struct {
	// Entries are on the level Top, and within its bounds.
	Entries []float64
	// Coordinates are nil unless coarser levels need them.
	Coordinates []float64
	Norm        float64
}

// Control takes over some entries.
func (p *Problem) Control(entries []float64) Control {
	c := Control{Entries: entries, Norm: p.Space().Norm(entries)}
	if p.Space().Size() != p.Levels[p.Base].Space.Size() {
		c.Coordinates = p.Basis.Exact(p.Top, entries)
	}
	return c
}

// From returns the control that stands for one in the oracle's units.
func (p *Problem) From(u []float64) Control {
	// PᵀMP is definite, and any control within the bounds will do for a start.
	all, _ := p.Levels.Restrictions(p.Scaled(u), 0, p.Top)
	return p.Control(p.Levels[p.Top].Clipped(all[len(all)-1]))
}

// Stated is the inverse of From, for entries on the level Top.
func (p *Problem) Stated(entries []float64) []float64 {
	if p.Top > 0 {
		entries = p.Levels[0].Clipped(p.Levels.Prolong(entries, p.Top, 0))
	}
	return p.Unscaled(entries)
}

// Join makes a finer level the Top. It returns a control there, and the step that its bounds forced.
func (p *Problem) Join(level int, c Control) (joined Control, step []float64) {
	prolonged := p.Levels.Prolong(c.Entries, p.Top, level)
	p.Top = level
	joined = p.Control(p.Levels[level].Clipped(prolonged))
	return joined, p.Between(prolonged, joined.Entries)
}

// Between returns the coordinates of the step between two controls' entries.
func (p *Problem) Between(from, to []float64) []float64 {
	return p.Basis.Exact(p.Top, span.Sum(to, -1, from))
}

// Size is the scale of a control of some norm, which is positive even at 0.
func (p *Problem) Size(norm float64) float64 {
	if norm > 1e-3*p.Length {
		return norm
	}
	return p.Length
}

// Guess sets a Length that is not known to the shortest that a control, its
// bounds or a cost and its slope suggest.
func (p *Problem) Guess(c Control, cost, slope float64) {
	if p.Length > 0 {
		return
	}
	p.Length = math.Inf(1)
	lower, upper := p.Space().Bounds()
	candidates := []float64{math.Abs(cost) / slope, c.Norm}
	if lower != nil {
		candidates = append(candidates, p.Space().Distance(lower, upper)/2)
	}
	for _, length := range candidates {
		if length > 0 {
			p.Length = min(p.Length, length)
		}
	}
	if math.IsInf(p.Length, 0) {
		p.Length = 1
	}
}
