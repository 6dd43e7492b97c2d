// Package sparse solves many linear systems that share the pattern of one
// finite-element matrix on a 2-D mesh.
package sparse

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/kernel"
)

// ErrSingular reports a matrix that is singular to working precision.
var ErrSingular = errors.New("the matrix is singular")

// Problem describes a family of square matrices in compressed rows.
type Problem struct {
	// RowStart and Columns give the pattern: sorted within each row,
	// structurally symmetric, and with the whole diagonal.
	RowStart, Columns []int32
	// Typical holds the values of a representative member.
	Typical []float64
	// Nodes holds the position of each unknown.
	Nodes [][2]float64
	// Symmetric promises that every member equals its transpose.
	Symmetric bool
}

// Plan is the analysis of a Problem. It is read-only, and so may be shared.
type Plan struct {
	problem      Problem
	order, place []int32
	width        int
}

// Analyze does the work that is common to all matrices of the problem.
func Analyze(p Problem) (*Plan, error) {
	n := len(p.RowStart) - 1
	plan := &Plan{problem: p, order: make([]int32, n), place: make([]int32, n)}
	for i := range plan.order {
		plan.order[i] = int32(i)
	}
	slices.SortStableFunc(plan.order, func(a, b int32) int {
		return slices.Compare([]float64{p.Nodes[a][1], p.Nodes[a][0]}, []float64{p.Nodes[b][1], p.Nodes[b][0]})
	})
	for k, i := range plan.order {
		plan.place[i] = int32(k)
	}
	for i := range n {
		for _, j := range p.Columns[p.RowStart[i]:p.RowStart[i+1]] {
			plan.width = max(plan.width, int(plan.place[i]-plan.place[j]))
		}
	}
	return plan, nil
}

// Solver holds one worker's factors. It is not safe for concurrent use.
type Solver struct {
	plan       *Plan
	band, work []float64
}

// NewSolver returns a solver with its own storage.
func (p *Plan) NewSolver() *Solver {
	n := len(p.order)
	return &Solver{plan: p, band: make([]float64, n*(2*p.width+1)), work: make([]float64, n)}
}

func (s *Solver) at(i, j int) int { return (2*i+1)*s.plan.width + j }

// Factor prepares to solve with the matrix of the given values, which must
// stay unchanged until the last solve with it.
func (s *Solver) Factor(_ context.Context, values []float64) error {
	p, n := s.plan, len(s.work)
	clear(s.band)
	for i := range n {
		for e := p.problem.RowStart[i]; e < p.problem.RowStart[i+1]; e++ {
			s.band[s.at(int(p.place[i]), int(p.place[p.problem.Columns[e]]))] = values[e]
		}
	}
	for k := range n {
		pivot, end := s.band[s.at(k, k)], min(n, k+p.width+1)
		if !(math.Abs(pivot) > 1e-13*math.Abs(slices.Max(values[p.problem.RowStart[p.order[k]]:p.problem.RowStart[p.order[k]+1]]))) {
			return ErrSingular
		}
		for i := k + 1; i < end; i++ {
			s.band[s.at(i, k)] /= pivot
			kernel.Axpy(-s.band[s.at(i, k)], s.band[s.at(k, k+1):s.at(k, end)], s.band[s.at(i, k+1):])
		}
	}
	return nil
}

// Solve sets x to A⁻¹b. The two may be the same slice.
func (s *Solver) Solve(_ context.Context, x, b []float64) error {
	w, n := s.work, len(s.work)
	for k, i := range s.plan.order {
		lo := max(0, k-s.plan.width)
		w[k] = b[i] - kernel.Dot(w[lo:k], s.band[s.at(k, lo):])
	}
	for k := n - 1; k >= 0; k-- {
		w[k] = (w[k] - kernel.Dot(w[k+1:min(n, k+s.plan.width+1)], s.band[s.at(k, k+1):])) / s.band[s.at(k, k)]
		x[s.plan.order[k]] = w[k]
	}
	return nil
}

// SolveTransposed sets x to A⁻ᵀb. The two may be the same slice.
func (s *Solver) SolveTransposed(_ context.Context, x, b []float64) error {
	w, n := s.work, len(s.work)
	for k, i := range s.plan.order {
		w[k] = b[i]
	}
	for k := range n {
		w[k] /= s.band[s.at(k, k)]
		kernel.Axpy(-w[k], s.band[s.at(k, k+1):s.at(k, min(n, k+s.plan.width+1))], w[k+1:])
	}
	for k := n - 1; k >= 0; k-- {
		lo := max(0, k-s.plan.width)
		kernel.Axpy(-w[k], s.band[s.at(k, lo):s.at(k, k)], w[lo:])
		x[s.plan.order[k]] = w[k]
	}
	return nil
}
