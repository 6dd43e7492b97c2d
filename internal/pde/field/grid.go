package field

import (
	"math"
	"slices"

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
	origin, step [2]float64
	// points counts along each axis, and is at least 4.
	points [2]int
	// weights run fastest in x1 and sum to 1. They are 0 away from the domain.
	weights []float64
}

func newGrid(m *mesh.Mesh, s Spec) (*grid, error) {
	low, size := boundingBox(m.Nodes)
	area, box := 0.0, size[0]*size[1]
	for t := range m.Cells.Len() {
		area += m.Measure(t)
	}
	finest := max(math.Sqrt(area/maxCellsInside), math.Sqrt(box/maxCellsInBox), max(size[0], size[1])/maxCellsInside*4)
	if s.Length < cellsPerLength*finest {
		return nil, spec.BadInput("the correlation length %g is too short for a domain of %.3g by %.3g: a few modes would keep "+
			"almost none of the variance. The least is %.2g", s.Length, size[0], size[1], 1.05*cellsPerLength*finest)
	}
	cells := float64(max(minCells, cellsPerMode*s.Modes))
	// A thin ring or a slanted strip fills little of its box, all of which the FFT pays for.
	step := max(math.Sqrt(max(area, box/8)/cells), finest)
	return layGrid(m, low, size, min(step, s.Length/cellsPerLength)), nil
}

func boundingBox(nodes [][3]float64) (low, size [2]float64) {
	low, high := [2]float64(nodes[0][:]), [2]float64(nodes[0][:])
	for _, node := range nodes {
		for axis, x := range node[:2] {
			low[axis], high[axis] = min(low[axis], x), max(high[axis], x)
		}
	}
	return low, [2]float64{high[0] - low[0], high[1] - low[1]}
}

func layGrid(m *mesh.Mesh, low, size [2]float64, step float64) *grid {
	g := &grid{origin: low}
	for axis := range size {
		// Round figures give whole and half ratios, which rounding errors must not tip.
		cells := max(3, int(size[axis]/step+1/math.Phi))
		g.points[axis], g.step[axis] = cells+1, size[axis]/float64(cells)
	}
	g.weigh(m)
	return g
}

// locate converts a position to grid units.
func (g *grid) locate(at [3]float64) [2]float64 {
	return [2]float64{(at[0] - g.origin[0]) / g.step[0], (at[1] - g.origin[1]) / g.step[1]}
}

// weigh integrates each grid point's bilinear hat over the domain, exactly, as
// the boundary integral of the hat's antiderivative in x1 (Green's theorem).
func (g *grid) weigh(m *mesh.Mesh) {
	width := g.points[0]
	g.weights = make([]float64, width*g.points[1])
	// passed[p] is owed to all points left of p, whose hats the boundary has wholly passed.
	passed := make([]float64, len(g.weights))
	var cuts []float64
	for edge := range slices.Chunk(m.Boundary.Nodes, 2) {
		a, b := g.locate(m.Nodes[edge[0]]), g.locate(m.Nodes[edge[1]])
		along := func(t float64) (x, y float64) { return a[0] + t*(b[0]-a[0]), a[1] + t*(b[1]-a[1]) }
		cuts = append(cuts[:0], 0, 1)
		for axis := range a {
			for line := math.Floor(min(a[axis], b[axis])) + 1; line < max(a[axis], b[axis]); line++ {
				cuts = append(cuts, (line-a[axis])/(b[axis]-a[axis]))
			}
		}
		slices.Sort(cuts)
		for k := 1; k < len(cuts); k++ {
			middle, half := (cuts[k]+cuts[k-1])/2, (cuts[k]-cuts[k-1])/2
			x, y := along(middle)
			i, j := min(int(x), width-2), min(int(y), g.points[1]-2)
			// Within a cell the integrand is cubic, so two Gauss points are exact.
			for _, offset := range [2]float64{-half / math.Sqrt(3), half / math.Sqrt(3)} {
				x, y = along(middle + offset)
				x, y = x-float64(i), y-float64(j)
				for row, hat := range [2]float64{1 - y, y} {
					p, rise := (j+row)*width+i, hat*half*(b[1]-a[1])
					passed[p] += rise
					g.weights[p] += rise * (1 - (1-x)*(1-x)/2)
					g.weights[p+1] += rise * x * x / 2
				}
			}
		}
	}
	total := 0.0
	for row := range g.points[1] {
		owed := 0.0
		for p := (row+1)*width - 1; p >= row*width; p-- {
			const cancellation = 1e-11
			if g.weights[p] += owed; g.weights[p] < cancellation {
				g.weights[p] = 0
			}
			owed += passed[p]
			total += g.weights[p]
		}
	}
	for p := range g.weights {
		g.weights[p] /= total
	}
}

// interpolate evaluates functions on the grid at the nodes, by bicubic polynomials.
func (g *grid) interpolate(functions [][]float64, nodes [][3]float64) [][]float64 {
	results := make([][]float64, len(functions))
	for k := range results {
		results[k] = make([]float64, len(nodes))
	}
	type stencil struct {
		corner int
		x, y   [4]float64
	}
	// A batch of stencils stays in the cache while every function uses it.
	var stencils [2048]stencil
	for first := 0; first < len(nodes); first += len(stencils) {
		batch := stencils[:min(len(stencils), len(nodes)-first)]
		for n := range batch {
			at := g.locate(nodes[first+n])
			i, x := cubic(at[0], g.points[0])
			j, y := cubic(at[1], g.points[1])
			batch[n] = stencil{j*g.points[0] + i, x, y}
		}
		for k, function := range functions {
			for n := range batch {
				s, sum := &batch[n], 0.0
				for row, weight := range s.y {
					f := (*[4]float64)(function[s.corner+row*g.points[0]:])
					sum += weight * (s.x[0]*f[0] + s.x[1]*f[1] + s.x[2]*f[2] + s.x[3]*f[3])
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
