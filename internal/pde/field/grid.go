package field

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sglscv/sglscv/internal/pde/mesh"
	"github.com/sglscv/sglscv/internal/spec"
)

// The grid has at least minCells within the domain, cellsPerMode for each mode,
// and cellsPerLength along a correlation length.
const (
	minCells       = 4096
	cellsPerMode   = 64
	cellsPerLength = 2
	maxCellsInside = 50_000
	maxCellsInBox  = 200_000
)

// grid is a quadrature rule for the domain on the points of a regular grid.
type grid struct {
	dimension    int
	origin, step [3]float64
	// points counts along each axis: at least 4, and 1 beyond the dimension.
	points [3]int
	// weights run fastest in x1 and sum to 1. They are 0 away from the domain.
	weights []float64
}

func newGrid(m *mesh.Mesh, s Spec) (*grid, error) {
	low, size := boundingBox(m)
	sides := slices.Sorted(slices.Values(size[:m.Dimension]))
	volume, box := 0.0, 1.0
	for t := range m.Cells.Len() {
		volume += m.Measure(t)
	}
	for _, side := range sides {
		box *= side
	}
	root := func(x float64) float64 { return math.Pow(x, 1/float64(m.Dimension)) }
	// However thin a strip or a plate is, it has four points across.
	finest := max(root(volume/maxCellsInside), root(box/maxCellsInBox), slices.Max(sides)/maxCellsInside*4)
	if m.Dimension == 3 {
		finest = max(finest, math.Sqrt(sides[1]*sides[2]/maxCellsInside*4))
	}
	if s.Length < cellsPerLength*finest {
		extent := strings.ReplaceAll(strings.Trim(fmt.Sprintf("%.3g", size[:m.Dimension]), "[]"), " ", " by ")
		return nil, spec.BadInput("the correlation length %g is too short for a domain of %s: a few modes would keep "+
			"almost none of the variance. The least is %.2g", s.Length, extent, 1.05*cellsPerLength*finest)
	}
	cells := float64(max(minCells, cellsPerMode*s.Modes))
	// A thin ring or a slanted strip fills little of its box, all of which the FFT pays for.
	step := max(root(max(volume, box/8)/cells), finest)
	return layGrid(m, low, size, min(step, s.Length/cellsPerLength)), nil
}

func boundingBox(m *mesh.Mesh) (low, size [3]float64) {
	low, high := m.Bounds()
	return low, [3]float64{high[0] - low[0], high[1] - low[1], high[2] - low[2]}
}

func layGrid(m *mesh.Mesh, low, size [3]float64, step float64) *grid {
	g := &grid{dimension: m.Dimension, origin: low, points: [3]int{1, 1, 1}}
	for axis := range m.Dimension {
		// Round figures give whole and half ratios, which rounding errors must not tip.
		cells := max(3, int(size[axis]/step+1/math.Phi))
		g.points[axis], g.step[axis] = cells+1, size[axis]/float64(cells)
	}
	g.weigh(m)
	return g
}

// locate converts a position to grid units.
func (g *grid) locate(at [3]float64) (x [3]float64) {
	for axis := range g.dimension {
		x[axis] = (at[axis] - g.origin[axis]) / g.step[axis]
	}
	return x
}

// indices returns those of point p along each axis, and point undoes that.
func (g *grid) indices(p int) [3]int {
	return [3]int{p % g.points[0], p / g.points[0] % g.points[1], p / g.points[0] / g.points[1]}
}

func (g *grid) point(index [3]int) int { return (index[2]*g.points[1]+index[1])*g.points[0] + index[0] }

// interpolate evaluates functions on the grid at the nodes, by polynomials that are cubic along each axis.
func (g *grid) interpolate(functions [][]float64, nodes [][3]float64) [][]float64 {
	results := make([][]float64, len(functions))
	for k := range results {
		results[k] = make([]float64, len(nodes))
	}
	type stencil struct {
		corner  int
		weights [3][4]float64
	}
	rows, layers := min(4, g.points[1]), min(4, g.points[2])
	// A batch of stencils stays in the cache while every function uses it.
	var stencils [2048]stencil
	for first := 0; first < len(nodes); first += len(stencils) {
		batch := stencils[:min(len(stencils), len(nodes)-first)]
		for n := range batch {
			at, index, weights := g.locate(nodes[first+n]), [3]int{}, [3][4]float64{{1}, {1}, {1}}
			for axis := range g.dimension {
				index[axis], weights[axis] = cubic(at[axis], g.points[axis])
			}
			batch[n] = stencil{g.point(index), weights}
		}
		for k, function := range functions {
			for n := range batch {
				s, x, sum := &batch[n], &batch[n].weights[0], 0.0
				for layer, weightZ := range s.weights[2][:layers] {
					for row, weightY := range s.weights[1][:rows] {
						f := (*[4]float64)(function[s.corner+(layer*g.points[1]+row)*g.points[0]:])
						sum += weightZ * weightY * (x[0]*f[0] + x[1]*f[1] + x[2]*f[2] + x[3]*f[3])
					}
				}
				results[k][first+n] = sum
			}
		}
	}
	return results
}

// cubic returns the first of the four points nearest to x, and their Lagrange weights.
func cubic(x float64, points int) (first int, weights [4]float64) {
	first = max(0, min(int(x)-1, points-4))
	t := x - float64(first)
	return first, [4]float64{-(t - 1) * (t - 2) * (t - 3) / 6, t * (t - 2) * (t - 3) / 2, -t * (t - 1) * (t - 3) / 2, t * (t - 1) * (t - 2) / 6}
}
