// Package sparsetest makes finite-element matrices for testing and timing the
// linear solvers.
package sparsetest

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/sglscv/sglscv/internal/pde/mesh"
)

// Mesh is a set of triangles or tetrahedra.
type Mesh struct {
	Nodes [][3]float64
	Cells mesh.Simplices
}

// Cube divides the unit cube into side³ nodes. Each interior node is moved at
// random, by up to the given share of a cell.
func Cube(side int, shift float64, rng *rand.Rand) Mesh {
	m, err := mesh.Unit(3, side-1)
	if err != nil {
		panic(err)
	}
	for i := range m.Nodes {
		for k, x := range m.Nodes[i] {
			if shift > 0 && x > 0 && x < 1 {
				m.Nodes[i][k] += shift * (2*rng.Float64() - 1) / float64(side-1)
			}
		}
	}
	return Mesh{m.Nodes, m.Cells}
}

// Grid divides the unit square into side×side nodes, with parallel diagonals.
func Grid(side int) Mesh { return grid(side, func() bool { return true }) }

// Irregular is a Grid with its nodes moved and its diagonals chosen at random.
func Irregular(side int, rng *rand.Rand) Mesh {
	m := grid(side, func() bool { return rng.IntN(2) == 0 })
	for i := range m.Nodes {
		for k := range 2 {
			m.Nodes[i][k] += 0.4 * (rng.Float64() - 0.5) / float64(side)
		}
	}
	return m
}

func grid(side int, rising func() bool) Mesh {
	m := Mesh{Cells: mesh.Simplices{Corners: 3}}
	for i := range side * side {
		m.Nodes = append(m.Nodes, [3]float64{float64(i%side) / float64(side-1), float64(i/side) / float64(side-1)})
		if i%side == 0 || i < side {
			continue
		}
		a, b, c, d := int32(i-side-1), int32(i-side), int32(i), int32(i-1)
		if rising() {
			m.Cells.Nodes = append(m.Cells.Nodes, a, b, c, a, c, d)
		} else {
			m.Cells.Nodes = append(m.Cells.Nodes, a, b, d, b, c, d)
		}
	}
	return m
}

// Equation is -div(Diffusion grad z) + Velocity . grad z + Reaction z, with no
// flux through the boundary.
type Equation struct {
	Diffusion func(x [3]float64) float64 // 1 if nil
	Velocity  [3]float64
	Reaction  float64
	// Streamline adds this diffusion along the velocity, per square of the speed.
	Streamline float64
	// Vertical is added to the diffusion along the third axis.
	Vertical float64
}

// Matrix is in compressed rows.
type Matrix struct {
	RowStart, Columns []int32
	Values            []float64
	Nodes             [][3]float64
	Symmetric         bool
}

type term struct {
	column int32
	value  float64
}

// Assemble returns the P1 matrix, with the reaction lumped. If symmetric, it has
// no entries for the edges that face right angles on both sides.
func (m Mesh) Assemble(e Equation) Matrix {
	rows := make([][]term, len(m.Nodes))
	a := Matrix{RowStart: []int32{0}, Nodes: m.Nodes, Symmetric: e.Velocity == [3]float64{}}
	for cell := range slices.Chunk(m.Cells.Nodes, m.Cells.Corners) {
		local := e.element(m.Nodes, cell)
		for k, i := range cell {
			for l, j := range cell {
				if local[k][l] == 0 && k != l && a.Symmetric {
					continue
				}
				at := slices.IndexFunc(rows[i], func(t term) bool { return t.column == j })
				if at < 0 {
					at, rows[i] = len(rows[i]), append(rows[i], term{column: j})
				}
				rows[i][at].value += local[k][l]
			}
		}
	}
	for i, row := range rows {
		if len(row) == 0 {
			row = []term{{int32(i), 1}}
		}
		slices.SortFunc(row, func(s, t term) int { return cmp.Compare(s.column, t.column) })
		for _, t := range row {
			a.Columns, a.Values = append(a.Columns, t.column), append(a.Values, t.value)
		}
		a.RowStart = append(a.RowStart, int32(len(a.Columns)))
	}
	return a
}

func vector(x [3]float64) r3.Vec { return r3.Vec{X: x[0], Y: x[1], Z: x[2]} }

func (e Equation) element(nodes [][3]float64, cell []int32) (local [4][4]float64) {
	corners, origin := float64(len(cell)), vector(nodes[cell[0]])
	edges, centre := [3]r3.Vec{2: {Z: 1}}, origin // A triangle gets a third edge, normal to it.
	for k, node := range cell[1:] {
		edges[k] = r3.Sub(vector(nodes[node]), origin)
		centre = r3.Add(centre, r3.Scale(1/corners, edges[k]))
	}
	var gradients [4]r3.Vec
	determinant := r3.Dot(edges[0], r3.Cross(edges[1], edges[2]))
	for k := range cell[1:] {
		gradients[k+1] = r3.Scale(1/determinant, r3.Cross(edges[(k+1)%3], edges[(k+2)%3]))
		gradients[0] = r3.Sub(gradients[0], gradients[k+1])
	}
	size, diffusion, velocity := mesh.Measure(nodes, cell), 1.0, vector(e.Velocity)
	if e.Diffusion != nil {
		diffusion = e.Diffusion([3]float64{centre.X, centre.Y, centre.Z})
	}
	for k, test := range gradients[:len(cell)] {
		for l, trial := range gradients[:len(cell)] {
			local[k][l] = size * (diffusion*r3.Dot(test, trial) + e.Vertical*(test.Z*trial.Z) +
				r3.Dot(velocity, trial)*(1/corners+e.Streamline*r3.Dot(velocity, test)))
		}
		local[k][k] += e.Reaction * size / corners
	}
	return local
}

// Restrict returns the rows and columns of the listed unknowns, in that order.
func (a Matrix) Restrict(kept []int32) Matrix {
	place := make([]int32, len(a.Nodes))
	for k, i := range kept {
		place[i] = int32(k + 1)
	}
	b := Matrix{RowStart: []int32{0}, Symmetric: a.Symmetric}
	var row []term
	for _, i := range kept {
		row = row[:0]
		for e := a.RowStart[i]; e < a.RowStart[i+1]; e++ {
			if j := place[a.Columns[e]]; j > 0 {
				row = append(row, term{j - 1, a.Values[e]})
			}
		}
		slices.SortFunc(row, func(s, t term) int { return cmp.Compare(s.column, t.column) })
		for _, t := range row {
			b.Columns, b.Values = append(b.Columns, t.column), append(b.Values, t.value)
		}
		b.RowStart, b.Nodes = append(b.RowStart, int32(len(b.Columns))), append(b.Nodes, a.Nodes[i])
	}
	return b
}

// Where restricts the matrix to the unknowns whose position passes a test, which
// is to set the others to zero.
func (a Matrix) Where(keep func(x [3]float64) bool) Matrix {
	var kept []int32
	for i, x := range a.Nodes {
		if keep(x) {
			kept = append(kept, int32(i))
		}
	}
	return a.Restrict(kept)
}

// Multiply returns Ax, or Aᵀx.
func (a Matrix) Multiply(x []float64, transposed bool) []float64 {
	y := make([]float64, len(x))
	for i := range x {
		for e := a.RowStart[i]; e < a.RowStart[i+1]; e++ {
			if j := a.Columns[e]; transposed {
				y[j] += a.Values[e] * x[i]
			} else {
				y[i] += a.Values[e] * x[j]
			}
		}
	}
	return y
}
