// Package sparse solves many linear systems that share the pattern of one
// finite-element matrix on a mesh.
//
// A Solver tries three methods in turn, and checks the residual of each:
// multigrid, if the unknowns form a large rectangular grid; a multifrontal
// elimination over nested dissection, laid out once and replayed without
// pivoting; and the same with pivoting. It allocates only when it first needs a
// method. The bits of a solution depend on the Problem, the matrix, the
// right-hand side and the kind of CPU alone.
package sparse

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/sglscv/sglscv/internal/numeric/kernel"
)

var (
	// ErrSingular reports a matrix that is singular to working precision. It
	// comes from Factor if an elimination's pivot shows it, and else from a solve.
	ErrSingular = errors.New("the matrix is singular to working precision")
	// ErrNotFinite reports NaN or an infinity in the data, or a solution that overflows.
	ErrNotFinite = errors.New("the linear system or its solution is not finite")
	// ErrInaccurate reports that even pivoting and refinement left a large residual.
	ErrInaccurate = errors.New("the linear system could not be solved accurately")
)

// Problem describes a family of square matrices in compressed rows.
type Problem struct {
	// RowStart and Columns give the pattern: sorted within each row,
	// structurally symmetric, and with the whole diagonal. The plan keeps them.
	RowStart, Columns []int32
	// Typical holds the values of a representative member. Without them
	// multigrid is not tried, so always give them for a mesh in space, where an
	// elimination soon takes too long. That goes for a mass matrix too.
	Typical []float64
	// Nodes holds the position of each unknown. It affects only the speed.
	Nodes [][3]float64
	// Symmetric promises that every member equals its transpose.
	Symmetric bool
	// Reused says that one Factor serves very many solves, so that only their speed counts.
	Reused bool
}

// reuseBreakEven is the size in a plane up to which solving with finished factors is quicker than multigrid.
const reuseBreakEven = 100_000

// Analyze does the work that is common to all matrices of the problem.
func Analyze(p Problem) (*Plan, error) { return analyze(p, kernel.Best()) }

func analyze(p Problem, kernels kernel.Set) (*Plan, error) {
	g := pattern{p.RowStart, p.Columns}
	if err := g.validate(len(p.Nodes)); err != nil {
		return nil, fmt.Errorf("sparse: %w", err)
	}
	for i, node := range p.Nodes {
		if !finite(node[0]) || !finite(node[1]) || !finite(node[2]) {
			return nil, fmt.Errorf("sparse: unknown %d is at %v", i, node)
		}
	}
	if p.Typical != nil && len(p.Typical) != len(p.Columns) {
		return nil, fmt.Errorf("sparse: got %d typical values for a pattern of %d", len(p.Typical), len(p.Columns))
	}
	plan := &Plan{pattern: g, kernels: kernels, symmetric: p.Symmetric, scheduled: make(chan struct{})}
	if p.Reused && g.size() <= reuseBreakEven {
		p.Typical = nil
	}
	if plan.hierarchy = newHierarchy(g, p.Typical, kernels, p.Symmetric); plan.hierarchy != nil {
		return plan, nil
	}
	plan.scheduling.Do(func() { plan.makeSchedule(p.Nodes) })
	if plan.scheduleErr != nil {
		return nil, plan.scheduleErr
	}
	return plan, nil
}

// Plan is the analysis of a Problem. It is safe for concurrent use.
type Plan struct {
	pattern   pattern
	kernels   kernel.Set
	symmetric bool
	hierarchy *hierarchy // nil unless multigrid suits the problem

	// With a hierarchy, the schedule is made only if multigrid fails.
	scheduling  sync.Once
	scheduled   chan struct{}
	schedule    *schedule
	scheduleErr error
}

// SolverBytes estimates the memory of one Solver while its first method
// succeeds. The plan's own memory is shared, and not counted.
func (p *Plan) SolverBytes() int64 {
	if p.hierarchy != nil {
		_, requests := p.hierarchy.newLevels()
		return bytesOf(requests)
	}
	const vectors = 4 // that direct keeps beside the factors
	return bytesOf((&frontal{schedule: p.schedule}).requests()) + vectors*8*int64(p.pattern.size())
}

func (p *Plan) makeSchedule(nodes [][3]float64) {
	p.schedule, p.scheduleErr = newSchedule(p.pattern, nodes, p.kernels, p.symmetric)
	close(p.scheduled)
}

func (p *Plan) awaitSchedule(ctx context.Context) (*schedule, error) {
	p.scheduling.Do(func() { go p.makeSchedule(p.hierarchy.grids[0].nodes()) })
	select {
	case <-p.scheduled:
		return p.schedule, p.scheduleErr
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

// pattern is where a matrix has entries, or equally a graph with loops.
type pattern struct{ start, columns []int32 }

func (g pattern) size() int { return max(0, len(g.start)-1) }

func (g pattern) row(i int32) []int32 { return g.columns[g.start[i]:g.start[i+1]] }

// find returns the index of entry (i, j) among the values, or -1.
func (g pattern) find(i, j int32) int32 {
	if k, ok := slices.BinarySearch(g.row(i), j); ok {
		return g.start[i] + int32(k)
	}
	return -1
}

func (g pattern) validate(n int) error {
	if g.size() != n {
		return fmt.Errorf("the pattern has %d rows for %d positions", g.size(), n)
	}
	if n > 0 && (g.start[0] != 0 || !slices.IsSorted(g.start) || int(g.start[n]) != len(g.columns)) {
		return fmt.Errorf("the row starts do not rise from 0 to %d", len(g.columns))
	}
	for i := range int32(n) {
		previous := int32(-1)
		for _, j := range g.row(i) {
			if j <= previous || int(j) >= n {
				return fmt.Errorf("column %d of row %d is out of order or out of range", j, i)
			}
			previous = j
		}
	}
	for i := range int32(n) {
		if g.find(i, i) < 0 {
			return fmt.Errorf("row %d has no diagonal entry", i)
		}
		for _, j := range g.row(i) {
			if g.find(j, i) < 0 {
				return fmt.Errorf("the pattern has entry (%d, %d) but not its mirror image", i, j)
			}
		}
	}
	return nil
}
