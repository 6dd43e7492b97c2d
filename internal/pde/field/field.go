// Package field expands a stationary random field on a mesh in Karhunen–Loève modes.
//
// The eigenproblem is solved on a regular grid laid over the domain, where a
// product with the covariance is one FFT, and the modes are then interpolated to
// the nodes. So they depend on the domain's shape and not on how it is meshed,
// and a fine mesh costs little more than a coarse one.
package field

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/pde/mesh"
	"github.com/sglscv/sglscv/internal/spec"
)

// Limits on an expansion.
const (
	MaxModes = 500
	// MaxValues bounds modes times nodes, which are all held in memory.
	MaxValues = 500_000_000
)

// Spec describes a field of mean 0 and variance 1.
type Spec struct {
	// Covariance is exponential, gaussian or matern.
	Covariance string
	// Length is the correlation length.
	Length float64
	// Smoothness is the ν of matern; 0 means 1.5.
	Smoothness float64
	Modes      int
}

// Expansion gives the field at a node as Σ ξₖ Modes[k][node], for uncorrelated
// ξₖ of mean 0 and variance 1. It agrees between CPUs to about 1e-10.
type Expansion struct {
	// Modes are eigenfunctions times the roots of their eigenvalues, largest first.
	Modes [][]float64
	// Shares are the modes' parts of the variance, averaged over the domain, and Kept is their sum.
	Shares []float64
	Kept   float64
	// Notes are warnings for the user.
	Notes []string
}

// Expand computes the leading modes of a field on the domain of m.
func Expand(ctx context.Context, m *mesh.Mesh, s Spec) (*Expansion, error) {
	correlation, err := s.correlation()
	if err != nil {
		return nil, err
	}
	if s.Modes < 1 || s.Modes > MaxModes {
		return nil, spec.BadInput("the number of modes must be from 1 to %d, got %d", MaxModes, s.Modes)
	}
	if s.Modes > MaxValues/len(m.Nodes) {
		return nil, spec.BadInput("%d modes on %d nodes are more than the limit of %d values", s.Modes, len(m.Nodes), MaxValues)
	}
	g, err := newGrid(m, s)
	if err != nil {
		return nil, err
	}
	return expandOn(ctx, g, m, s, correlation)
}

func expandOn(ctx context.Context, g *grid, m *mesh.Mesh, s Spec, correlation func(float64) float64) (*Expansion, error) {
	op := newOperator(g, correlation)
	values, vectors, err := leadingEigenpairs(ctx, op, s.Modes+spareModes)
	if err != nil {
		return nil, err
	}
	onGrid, shares := modesOnGrid(op, values, vectors, s.Modes)
	e, found := &Expansion{Shares: make([]float64, s.Modes)}, len(shares)
	for k, share := range shares {
		e.Shares[k] = share
		e.Kept += share
	}
	e.Kept = min(e.Kept, 1)
	e.Modes = g.interpolate(onGrid, m.Nodes)
	if found < s.Modes {
		e.Notes = append(e.Notes, fmt.Sprintf("the first %d modes hold all of the variance, so the other %d are zero; ask for fewer",
			found, s.Modes-found))
	}
	// Mode k has about k half waves on the domain, and each needs a few nodes.
	if last := found - 1; 4*found > len(m.Nodes) && shares[last] > 1e-4 {
		e.Notes = append(e.Notes, fmt.Sprintf("%d nodes are too few to resolve %d modes; refine the mesh or ask for fewer",
			len(m.Nodes), found))
	}
	return e, nil
}

// modesOnGrid returns the modes at every grid point, and the shares of those that are not zero.
func modesOnGrid(op *operator, values []float64, vectors [][]float64, modes int) (onGrid [][]float64, shares []float64) {
	// Where the domain fills the grid, the eigenvectors need no extending beyond it.
	direct := modes > manyModes && len(op.inside) == len(op.places)
	sources, shares := canonical(op, values, vectors, modes, direct)
	for k := range modes {
		mode := make([]float64, len(op.places))
		if k < len(sources) && direct {
			floats.DivTo(mode, sources[k], op.roots)
		} else if k < len(sources) {
			op.extend(mode, sources[k])
		}
		onGrid = append(onGrid, mode)
	}
	return onGrid, shares
}

func positive(x float64) bool { return x > 0 && !math.IsInf(x, 0) }
