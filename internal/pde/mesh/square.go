package mesh

import (
	"slices"

	"github.com/sglscv/sglscv/internal/spec"
)

// Square divides the unit square into cells × cells, each cut from lower left to
// upper right. Nodes run fastest in x1. Its curves are left, right, bottom and top.
func Square(cells int) (*Mesh, error) {
	if cells < 1 || cells > MaxCells {
		return nil, spec.BadInput("the number of cells must be from 1 to %d, got %d", MaxCells, cells)
	}
	node := func(i, j int) int32 { return int32(j*(cells+1) + i) }
	m := &Mesh{
		Nodes:     make([][2]float64, 0, (cells+1)*(cells+1)),
		Triangles: make([][3]int32, 0, 2*cells*cells),
	}
	for j := range cells + 1 {
		for i := range cells + 1 {
			m.Nodes = append(m.Nodes, [2]float64{float64(i) / float64(cells), float64(j) / float64(cells)})
			if i < cells && j < cells {
				m.Triangles = append(m.Triangles,
					[3]int32{node(i, j), node(i+1, j), node(i+1, j+1)},
					[3]int32{node(i, j), node(i+1, j+1), node(i, j+1)})
			}
		}
	}
	var left, right, bottom, top [][2]int32
	for k := range cells {
		left = append(left, [2]int32{node(0, k+1), node(0, k)})
		right = append(right, [2]int32{node(cells, k), node(cells, k+1)})
		bottom = append(bottom, [2]int32{node(k, 0), node(k+1, 0)})
		top = append(top, [2]int32{node(k+1, cells), node(k, cells)})
	}
	m.Boundary = slices.Concat(left, right, bottom, top)
	m.Groups = []Group{
		{Dimension: 1, Name: "left", Edges: left},
		{Dimension: 1, Name: "right", Edges: right},
		{Dimension: 1, Name: "bottom", Edges: bottom},
		{Dimension: 1, Name: "top", Edges: top},
	}
	return m, nil
}
