package field

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/sglscv/sglscv/internal/pde/mesh"
)

// hatIntegrals integrates each grid point's multilinear hat over the domain, as
// the boundary integral of the hat's antiderivative in x1 (the divergence theorem).
type hatIntegrals struct {
	*grid
	// passed[p] is owed to all points left of p, whose hats the boundary has wholly passed.
	passed []float64
}

func (g *grid) weigh(m *mesh.Mesh) {
	g.weights = make([]float64, g.points[0]*g.points[1]*g.points[2])
	h := hatIntegrals{g, make([]float64, len(g.weights))}
	switch g.dimension {
	case 1:
		h.addEnds(m)
	case 2:
		h.addEdges(m)
	default:
		h.addTriangles(m)
	}
	total := 0.0
	for start := 0; start < len(g.weights); start += g.points[0] {
		owed := 0.0
		for p := start + g.points[0] - 1; p >= start; p-- {
			const cancellation = 1e-11
			g.weights[p] += owed
			if g.weights[p] < cancellation {
				g.weights[p] = 0
			}
			owed += h.passed[p]
			total += g.weights[p]
		}
	}
	for p := range g.weights {
		g.weights[p] /= total
	}
}

// cross adds a piece of boundary that lies the fraction x of a step to the right
// of the point p, and has the signed size rise when seen along x1.
func (h hatIntegrals) cross(p int, x, rise float64) {
	h.passed[p] += rise
	h.weights[p] += rise * (1 - (1-x)*(1-x)/2)
	h.weights[p+1] += rise * x * x / 2
}

// cellOf splits a position along an axis into a cell and the fraction within it.
func (g *grid) cellOf(x float64, axis int) (cell int, fraction float64) {
	cell = min(int(x), g.points[axis]-2)
	return cell, x - float64(cell)
}

func (h hatIntegrals) addEnds(m *mesh.Mesh) {
	outward := make([]float64, len(m.Nodes))
	for segment := range slices.Chunk(m.Cells.Nodes, 2) {
		outward[segment[0]]--
		outward[segment[1]]++
	}
	for node, sign := range outward {
		i, x := h.cellOf(h.locate(m.Nodes[node])[0], 0)
		h.cross(i, x, sign)
	}
}

// addEdges is exact.
func (h hatIntegrals) addEdges(m *mesh.Mesh) {
	var cuts []float64
	for edge := range slices.Chunk(m.Boundary.Nodes, 2) {
		a, b := h.locate(m.Nodes[edge[0]]), h.locate(m.Nodes[edge[1]])
		along := func(t float64) (x, y float64) { return a[0] + t*(b[0]-a[0]), a[1] + t*(b[1]-a[1]) }
		cuts = append(cuts[:0], 0, 1)
		for axis := range 2 {
			for line := math.Floor(min(a[axis], b[axis])) + 1; line < max(a[axis], b[axis]); line++ {
				cuts = append(cuts, (line-a[axis])/(b[axis]-a[axis]))
			}
		}
		slices.Sort(cuts)
		for k := 1; k < len(cuts); k++ {
			middle, half := (cuts[k]+cuts[k-1])/2, (cuts[k]-cuts[k-1])/2
			x, y := along(middle)
			i, _ := h.cellOf(x, 0)
			j, _ := h.cellOf(y, 1)
			// Within a cell the integrand is cubic, so two Gauss points are exact.
			for _, offset := range [2]float64{-half / math.Sqrt(3), half / math.Sqrt(3)} {
				x, y = along(middle + offset)
				x, y = x-float64(i), y-float64(j)
				for row, hat := range [2]float64{1 - y, y} {
					h.cross((j+row)*h.points[0]+i, x, hat*half*(b[1]-a[1]))
				}
			}
		}
	}
}

// raysPerStep Gauss points in x2 and in x3 resolve a wall to about a tenth of a step.
const raysPerStep = 8

// addTriangles follows rays along x1 through the boundary. The rays are the same
// for every mesh of a domain, and exact for a box.
func (h hatIntegrals) addTriangles(m *mesh.Mesh) {
	var offsets, sizes [raysPerStep]float64
	quad.Legendre{}.FixedLocations(offsets[:], sizes[:], 0, 1)
	for triangle := range slices.Chunk(m.Boundary.Nodes, 3) {
		corners := [3][3]float64{h.locate(m.Nodes[triangle[0]]), h.locate(m.Nodes[triangle[1]]), h.locate(m.Nodes[triangle[2]])}
		rays := func(axis int) (from, to int) {
			first, _ := h.cellOf(min(corners[0][axis], corners[1][axis], corners[2][axis]), axis)
			last, _ := h.cellOf(max(corners[0][axis], corners[1][axis], corners[2][axis]), axis)
			return first * raysPerStep, (last + 1) * raysPerStep
		}
		fromY, toY := rays(1)
		fromZ, toZ := rays(2)
		for rayZ := fromZ; rayZ < toZ; rayZ++ {
			for rayY := fromY; rayY < toY; rayY++ {
				j, k, y, z := rayY/raysPerStep, rayZ/raysPerStep, offsets[rayY%raysPerStep], offsets[rayZ%raysPerStep]
				x, sign := pierce(&corners, float64(j)+y, float64(k)+z)
				if sign == 0 {
					continue
				}
				i, x := h.cellOf(x, 0)
				rise := sign * sizes[rayY%raysPerStep] * sizes[rayZ%raysPerStep]
				for layer, hatZ := range [2]float64{1 - z, z} {
					for row, hatY := range [2]float64{1 - y, y} {
						h.cross(((k+layer)*h.points[1]+j+row)*h.points[0]+i, x, rise*hatY*hatZ)
					}
				}
			}
		}
	}
}

// pierce returns where the ray through (y, z) meets a triangle, with the sign 1
// if it leaves the domain there, -1 if it enters, and 0 if it misses. A ray
// through an edge counts as moved slightly in y, and far less in z, so that
// exactly one of the edge's triangles has it.
func pierce(corners *[3][3]float64, y, z float64) (x, sign float64) {
	total := 0.0
	for k, opposite := range corners {
		a, b := corners[(k+1)%3], corners[(k+2)%3]
		// Without fused multiply-adds the edge's other triangle gets exactly the negative.
		area := float64((a[1]-y)*(b[2]-z)) - float64((a[2]-z)*(b[1]-y))
		side := cmp.Or(area, a[2]-b[2], b[1]-a[1])
		if side == 0 || sign*side < 0 {
			return 0, 0
		}
		x, total, sign = x+area*opposite[0], total+area, math.Copysign(1, side)
	}
	if total == 0 {
		return 0, 0
	}
	return x / total, sign
}
