// Package sparsetest makes finite-element matrices for testing and timing the
// linear solvers.
package sparsetest

import (
	"cmp"
	"math/rand/v2"
	"slices"
)

// Mesh is a set of counter-clockwise triangles.
type Mesh struct {
	Nodes     [][3]float64
	Triangles [][3]int32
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
	var m Mesh
	for i := range side * side {
		m.Nodes = append(m.Nodes, [3]float64{float64(i%side) / float64(side-1), float64(i/side) / float64(side-1)})
		if i%side == 0 || i < side {
			continue
		}
		a, b, c, d := int32(i-side-1), int32(i-side), int32(i), int32(i-1)
		if rising() {
			m.Triangles = append(m.Triangles, [3]int32{a, b, c}, [3]int32{a, c, d})
		} else {
			m.Triangles = append(m.Triangles, [3]int32{a, b, d}, [3]int32{b, c, d})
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
	for _, t := range m.Triangles {
		for k, row := range e.element([3][3]float64{m.Nodes[t[0]], m.Nodes[t[1]], m.Nodes[t[2]]}) {
			for l, value := range row {
				if value != 0 || k == l || !a.Symmetric {
					rows[t[k]] = append(rows[t[k]], term{t[l], value})
				}
			}
		}
	}
	for i, row := range rows {
		if len(row) == 0 {
			row = []term{{int32(i), 1}}
		}
		slices.SortStableFunc(row, func(s, t term) int { return cmp.Compare(s.column, t.column) })
		for k, t := range row {
			if k == 0 || t.column != row[k-1].column {
				a.Columns, a.Values = append(a.Columns, t.column), append(a.Values, 0)
			}
			a.Values[len(a.Values)-1] += t.value
		}
		a.RowStart = append(a.RowStart, int32(len(a.Columns)))
	}
	return a
}

func (e Equation) element(x [3][3]float64) (local [3][3]float64) {
	var normals [3][3]float64 // twice the area times each gradient
	for k := range normals {
		p, q := x[(k+1)%3], x[(k+2)%3]
		normals[k] = [3]float64{p[1] - q[1], q[0] - p[0]}
	}
	area, diffusion := (normals[0][0]*normals[1][1]-normals[0][1]*normals[1][0])/2, 1.0
	if e.Diffusion != nil {
		diffusion = e.Diffusion([3]float64{(x[0][0] + x[1][0] + x[2][0]) / 3, (x[0][1] + x[1][1] + x[2][1]) / 3})
	}
	for k, test := range normals {
		for l, trial := range normals {
			local[k][l] = diffusion*(test[0]*trial[0]+test[1]*trial[1])/(4*area) + (e.Velocity[0]*trial[0]+e.Velocity[1]*trial[1])/6
		}
		local[k][k] += e.Reaction * area / 3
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
