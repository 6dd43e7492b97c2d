package fem

import "math"

// integral is a kind of element matrix. Row i belongs to the test function φi.
type integral uint8

const (
	stiffness  integral = iota // ∫ c grad φj . grad φi, with one c for each triangle
	mass                       // ∫ c φj φi, likewise
	advection1                 // ∫ c ∂φj/∂x1 φi, with c given at the nodes
	advection2                 // ∫ c ∂φj/∂x2 φi, likewise
	edgeMass                   // ∫ c φj φi along an edge, with one c for each edge
)

// element is all that assembly needs of one cell, in one cache line.
type element struct {
	// slots[i][j] is where entry (i, j) is added.
	slots   [3][3]int32
	weights [3]float64
}

// geometry returns a triangle's area and the gradients of its hat functions.
// Either orientation gives the same.
func geometry(nodes [][2]float64, t [3]int32) (area float64, gradients [3][2]float64) {
	a, b, c := nodes[t[0]], nodes[t[1]], nodes[t[2]]
	determinant := (b[0]-a[0])*(c[1]-a[1]) - (b[1]-a[1])*(c[0]-a[0])
	r := 1 / determinant
	return math.Abs(determinant) / 2, [3][2]float64{
		{(b[1] - c[1]) * r, (c[0] - b[0]) * r},
		{(c[1] - a[1]) * r, (a[0] - c[0]) * r},
		{(a[1] - b[1]) * r, (b[0] - a[0]) * r},
	}
}

// weights returns the numbers from which add builds a cell's matrix.
func (kind integral) weights(nodes [][2]float64, cell [3]int32) (w [3]float64) {
	if kind == edgeMass {
		return [3]float64{distance(nodes[cell[0]], nodes[cell[1]]) / 6}
	}
	area, g := geometry(nodes, cell)
	switch kind {
	case stiffness:
		// The entries of the three edges; each row sums to zero.
		for k := range w {
			next := g[(k+1)%3]
			w[k] = area * (g[k][0]*next[0] + g[k][1]*next[1])
		}
	case mass:
		w[0] = area / 12
	default:
		for j := range w {
			w[j] = area / 12 * g[j][kind-advection1]
		}
	}
	return w
}

// add adds to values the matrices of elements, which are the cells from index first on.
func (kind integral) add(values []float64, elements []element, cells [][3]int32, first int, c []float64) {
	switch kind {
	case stiffness:
		addStiffness(values, elements, c[first:])
	case mass:
		addMass(values, elements, c[first:])
	case edgeMass:
		addEdgeMass(values, elements, c[first:])
	default:
		addAdvection(values, elements, cells[first:], c)
	}
}

func addStiffness(values []float64, elements []element, c []float64) {
	for t, scale := range c[:len(elements)] {
		e := &elements[t]
		k01, k12, k20 := scale*e.weights[0], scale*e.weights[1], scale*e.weights[2]
		values[e.slots[0][0]] -= k01 + k20
		values[e.slots[0][1]] += k01
		values[e.slots[0][2]] += k20
		values[e.slots[1][0]] += k01
		values[e.slots[1][1]] -= k01 + k12
		values[e.slots[1][2]] += k12
		values[e.slots[2][0]] += k20
		values[e.slots[2][1]] += k12
		values[e.slots[2][2]] -= k12 + k20
	}
}

func addMass(values []float64, elements []element, c []float64) {
	for t, scale := range c[:len(elements)] {
		e := &elements[t]
		m := scale * e.weights[0]
		for i := range 3 {
			row := &e.slots[i]
			values[row[0]] += m
			values[row[1]] += m
			values[row[2]] += m
			values[row[i]] += m
		}
	}
}

func addAdvection(values []float64, elements []element, cells [][3]int32, c []float64) {
	for t, cell := range cells[:len(elements)] {
		e := &elements[t]
		sum := c[cell[0]] + c[cell[1]] + c[cell[2]]
		for i, node := range cell {
			row, moment := &e.slots[i], sum+c[node]
			values[row[0]] += moment * e.weights[0]
			values[row[1]] += moment * e.weights[1]
			values[row[2]] += moment * e.weights[2]
		}
	}
}

func addEdgeMass(values []float64, elements []element, c []float64) {
	for t, scale := range c[:len(elements)] {
		e := &elements[t]
		m := scale * e.weights[0]
		values[e.slots[0][0]] += 2 * m
		values[e.slots[0][1]] += m
		values[e.slots[1][0]] += m
		values[e.slots[1][1]] += 2 * m
	}
}
