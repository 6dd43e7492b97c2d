package sparse

import (
	"context"
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/numeric/kernel"
)

// The choice between elimination and algebraic multigrid compares counts of
// operations, never timings, so that it is the same on every run. These costs,
// in ns, were fitted to timings like bench/solver's; only their ratios matter.
const (
	costPerUnknown     = 100  // of an elimination, apart from its dense work
	costToStoreFactor  = 1.5  // for each entry
	costToSubstitute   = 0.8  // for each entry of a factor, in each solve
	costOfSlicedEntry  = 0.45 // for each time that a cycle reads it
	cyclesToSetUp      = 12   // is what forming the coarse matrices costs
	cyclesToAggregate  = 100  // is what making a hierarchy costs
	fewestCycles       = 18   // that a diffusion takes
	fewestUnsymmetric  = 24   // cycles, which BiCGStab takes
	readsPerUnknown    = 15   // stand for the work on vectors in a cycle
	leastReadsPerCycle = 5    // for each entry of the matrix, with the coarse levels
	// solvesIfReused is about the fewest that a run asks of one worker.
	solvesIfReused = 200
)

const (
	// maxCycles is far beyond what a solve that converges at all takes.
	maxCycles = 2000
	// maxFactorBytes bounds the elimination of a solid in place of algebraic multigrid that fails.
	maxFactorBytes = 4 << 30
	// In place of one that works, it may take no more than the larger of these.
	alwaysModestBytes, modestBytesPerUnknown = 256 << 20, 1500
	// reuseBreakEven is the size of a grid up to which solving with finished factors is quicker than multigrid.
	reuseBreakEven = 100_000
)

// effort is what a method needs. Its times are in ns.
type effort struct{ factor, solve, bytes float64 }

func (e effort) perSolve(reused bool) float64 {
	if reused {
		return e.factor/solvesIfReused + e.solve
	}
	return e.factor/2 + e.solve
}

func (p *Plan) prepare(problem Problem) error {
	switch {
	case problem.Method == Elimination:
		return p.scheduleNow()
	case problem.Method == AlgebraicMultigrid && len(problem.Typical) > 0:
		p.aggregation, p.cycleLimit = newAggregation(p.pattern, problem.Typical, p.nodes, p.kernels, p.symmetric), maxCycles
		if p.aggregation != nil {
			return nil
		}
	}
	return p.choose(problem.Typical, problem.Reused)
}

// choose sets up the quickest method for the typical matrix. It makes no
// schedule, and no hierarchy, that a bound already shows to lose.
func (p *Plan) choose(typical []float64, reused bool) error {
	n := p.pattern.size()
	if !reused || n > reuseBreakEven {
		p.hierarchy = newHierarchy(p.pattern, typical, p.kernels, p.symmetric)
	}
	if p.hierarchy != nil {
		return nil
	}
	if typical == nil || n < minMultigridSize {
		return p.scheduleNow()
	}
	// A dissection takes at least these multiples of its first separator's cube and square.
	s := float64(p.pattern.firstSeparator(p.nodes))
	p.elimination = p.eliminationEffort(3*s*s*s, 4*s*s)
	beats := func(rival effort, maxBytes float64) bool {
		wins := func() bool {
			return p.elimination.bytes <= maxBytes && p.elimination.perSolve(reused) <= rival.perSolve(reused)
		}
		return wins() && p.scheduleNow() == nil && wins()
	}
	modest := p.modestBytes()
	fewest := fewestCycles
	if !p.symmetric {
		fewest = fewestUnsymmetric
	}
	if beats(cycleEffort(leastReadsPerCycle*len(typical)+readsPerUnknown*n, fewest), modest) {
		return nil
	}
	h := newAggregation(p.pattern, typical, p.nodes, p.kernels, p.symmetric)
	if h == nil {
		return p.scheduleNow()
	}
	cycles, converged := h.trial(typical, p.cyclesWorthTrying(h))
	rival, maxBytes := cycleEffort(h.readsPerCycle(), cycles), modest
	if !converged {
		rival, maxBytes = effort{solve: math.Inf(1)}, p.fallbackBytes()
	}
	if !beats(rival, maxBytes) {
		// A matrix that takes several times as long is better served by its own aggregates.
		p.aggregation, p.cycleLimit = h, min(2*cycles+cyclesToAggregate, maxCycles)
	}
	return nil
}

func (p *Plan) modestBytes() float64 {
	return max(alwaysModestBytes, modestBytesPerUnknown*float64(p.pattern.size()))
}

// fallbackBytes does not bound an elimination in a plane, whose memory is nearly in proportion to the mesh.
func (p *Plan) fallbackBytes() float64 {
	if isSolid(p.nodes) {
		return maxFactorBytes
	}
	return math.Inf(1)
}

func (p *Plan) scheduleNow() error {
	p.scheduling.Do(func() {
		p.makeSchedule()
		if p.scheduleErr == nil {
			p.elimination = p.eliminationEffort(p.schedule.flops(), float64(p.schedule.factorSize))
		}
	})
	return p.scheduleErr
}

// eliminationEffort takes the operations and the entries of one triangular factor.
func (p *Plan) eliminationEffort(flops, entries float64) effort {
	sides, flopsPerNs := 2.0, 10.0
	if p.symmetric {
		sides = 1
	}
	if p.kernels.Native() {
		flopsPerNs *= float64(p.kernels.Width)
	}
	return effort{
		factor: costPerUnknown*float64(p.pattern.size()) + sides*(flops/flopsPerNs+costToStoreFactor*entries),
		solve:  costToSubstitute * entries,
		bytes:  sides * 8 * entries,
	}
}

func cycleEffort(reads, cycles int) effort {
	cycle := costOfSlicedEntry * float64(reads)
	return effort{factor: cyclesToSetUp * cycle, solve: float64(cycles) * cycle}
}

// cyclesWorthTrying is how many cost as much as the elimination that would
// follow. It is more where the factors are large, since memory counts too.
func (p *Plan) cyclesWorthTrying(h *aggregation) int {
	if p.elimination.bytes > p.modestBytes() {
		return maxCycles
	}
	return int(min(2*cyclesToAggregate+p.elimination.factor/cycleEffort(h.readsPerCycle(), 1).solve, maxCycles))
}

// flops counts the operations of a symmetric elimination.
func (p *schedule) flops() (total float64) {
	for i := range p.fronts {
		border := float64(len(p.fronts[i].border))
		size := border + float64(p.pivots(&p.fronts[i]))
		total += (size*size*size - border*border*border) / 3
	}
	return total
}

// firstSeparator is the fewest unknowns on a cut that halves them across an axis.
func (g pattern) firstSeparator(nodes [][3]float64) int {
	fewest := g.size()
	for axis := range 3 {
		const samples = 1001 // place the median well enough
		var sample []float64
		for k := range samples {
			sample = append(sample, nodes[k*len(nodes)/samples][axis])
		}
		slices.Sort(sample)
		median, count := sample[samples/2], 0
		if median == sample[samples-1] {
			continue
		}
		for i, x := range nodes {
			if x[axis] <= median && slices.ContainsFunc(g.row(int32(i)), func(j int32) bool { return nodes[j][axis] > median }) {
				count++
			}
		}
		fewest = min(fewest, count)
	}
	return fewest
}

// readsPerCycle counts the entries that a step of the Krylov method reads.
func (h *aggregation) readsPerCycle() int {
	reads := h.stages[0].sliced.Len() + readsPerUnknown*h.stages[0].size()
	for _, s := range h.stages {
		reads += 5*s.sliced.Len()/2 + s.restrict.Len() + s.minusProlong.Len()
	}
	if h.coarsest != nil {
		reads += h.coarsest.factorSize
	}
	return reads
}

// trial solves the matrix for an arbitrary load.
func (h *aggregation) trial(values []float64, limit int) (cycles int, converged bool) {
	k, ctx := newKrylov(h, limit), context.Background()
	defer k.release()
	x := slices.Repeat([]float64{kernel.Largest(values)}, h.stages[0].size())
	scramble(x)
	converged = k.setUp(ctx, values) && k.solve(ctx, x, x, false) == nil
	return k.cycles, converged
}
