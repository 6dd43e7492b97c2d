package mesh

import (
	"cmp"
	"math"
	"slices"
)

// Location is where a point lies in a mesh.
type Location struct {
	// Cell is -1 for a point outside the mesh.
	Cell int
	// Weights are the barycentric coordinates: the values of the hat functions
	// of the cell's corners. They are not negative, and sum to 1.
	Weights [4]float64
}

// slack is how far outside a cell a point may lie, relative to the cell's
// height. It admits a point on the boundary that was typed with a few digits.
const slack = 1e-4

// Locate finds the cell of each point, whose coordinates beyond the mesh's
// dimension are ignored. Of several it takes the one that the point is deepest
// in. It passes over the cells once, so give it all points in one call.
func (m *Mesh) Locate(points [][3]float64) []Location {
	tree := pointTree{points: points, dimension: m.Dimension}
	for i, at := range points {
		if !slices.ContainsFunc(at[:m.Dimension], math.IsNaN) {
			tree.order = append(tree.order, i)
		}
	}
	tree.arrange(tree.order, 0)
	found, depth := slices.Repeat([]Location{{Cell: -1}}, len(points)), slices.Repeat([]float64{-slack}, len(points))
	var near []int
	for c := range m.Cells.Len() {
		low, high := m.boxAround(c)
		near = tree.within(near[:0], tree.order, 0, &low, &high)
		for _, i := range near {
			weights := m.barycentric(c, points[i])
			if least := slices.Min(weights[:m.Cells.Corners]); least > depth[i] {
				found[i], depth[i] = Location{c, clamped(weights)}, least
			}
		}
	}
	return found
}

// boxAround holds every point that is within slack of a cell.
func (m *Mesh) boxAround(c int) (low, high [3]float64) {
	cell := m.Cells.At(c)
	for axis := range m.Dimension {
		least, most := math.Inf(1), math.Inf(-1)
		for _, node := range cell {
			least, most = min(least, m.Nodes[node][axis]), max(most, m.Nodes[node][axis])
		}
		margin := float64(m.Dimension) * slack * (most - least)
		low[axis], high[axis] = least-margin, most+margin
	}
	return low, high
}

// barycentric uses Cramer's rule: a corner's weight is the signed measure of
// the cell with that corner moved to the point, over the cell's own.
func (m *Mesh) barycentric(c int, point [3]float64) (weights [4]float64) {
	var corners [4][3]float64
	for k, node := range m.Cells.At(c) {
		corners[k] = m.Nodes[node]
	}
	order := []int32{0, 1, 2, 3}[:m.Cells.Corners]
	whole := determinant(corners[:], order)
	for k := range order {
		moved := corners
		copy(moved[k][:], point[:m.Dimension])
		weights[k] = determinant(moved[:], order) / whole
	}
	return weights
}

func clamped(weights [4]float64) [4]float64 {
	sum := 0.0
	for _, w := range weights {
		sum += max(w, 0)
	}
	for k, w := range weights {
		weights[k] = max(w, 0) / sum
	}
	return weights
}

// pointTree is a k-d tree: the middle of each part of order divides it along the next axis.
type pointTree struct {
	points    [][3]float64
	order     []int
	dimension int
}

func (t *pointTree) arrange(part []int, axis int) {
	if len(part) > 1 {
		slices.SortFunc(part, func(a, b int) int { return cmp.Compare(t.points[a][axis], t.points[b][axis]) })
		t.arrange(part[:len(part)/2], (axis+1)%t.dimension)
		t.arrange(part[len(part)/2+1:], (axis+1)%t.dimension)
	}
}

// within appends the points of a part that lie in a box.
func (t *pointTree) within(list, part []int, axis int, low, high *[3]float64) []int {
	if len(part) == 0 {
		return list
	}
	middle, next, inside := len(part)/2, (axis+1)%t.dimension, true
	at := &t.points[part[middle]]
	for k := range t.dimension {
		inside = inside && low[k] <= at[k] && at[k] <= high[k]
	}
	if inside {
		list = append(list, part[middle])
	}
	if low[axis] <= at[axis] {
		list = t.within(list, part[:middle], next, low, high)
	}
	if at[axis] <= high[axis] {
		list = t.within(list, part[middle+1:], next, low, high)
	}
	return list
}
