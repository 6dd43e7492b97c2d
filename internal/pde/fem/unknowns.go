package fem

import "slices"

// unknowns are the nodes without a Dirichlet condition. The operator's values
// are those of the matrix among them, then those of the couplings, and last one
// slot that takes all that belongs in neither, so that assembly needs no branch.
type unknowns struct {
	nodes []int32
	graph
	couplings []coupling
}

// coupling is an entry of the operator in the column of a Dirichlet node.
type coupling struct{ unknown, node int32 }

// newUnknowns also returns the operator's slot for each entry of the mesh's graph.
func newUnknowns(in *Input, mesh *graph, coupled []bool) (*unknowns, []int32) {
	const fixed = -1
	index, count := make([]int32, len(in.Nodes)), len(in.Nodes)
	for _, d := range in.Dirichlet {
		count -= len(d.Nodes)
		for _, node := range d.Nodes {
			index[node] = fixed
		}
	}
	u := &unknowns{nodes: make([]int32, 0, count)}
	for node := range index {
		if index[node] != fixed {
			index[node] = int32(len(u.nodes))
			u.nodes = append(u.nodes, int32(node))
		}
	}

	var inner, outer int32
	u.visit(mesh, coupled, func(_, entry int32) {
		if index[mesh.columns[entry]] == fixed {
			outer++
		} else {
			inner++
		}
	})
	u.rowStart, u.columns = make([]int32, count+1), make([]int32, 0, inner)
	slots := slices.Repeat([]int32{inner + outer}, len(mesh.columns))
	u.visit(mesh, coupled, func(row, entry int32) {
		node := mesh.columns[entry]
		if index[node] == fixed {
			slots[entry] = inner + int32(len(u.couplings))
			u.couplings = append(u.couplings, coupling{row, node})
			return
		}
		slots[entry] = int32(len(u.columns))
		u.columns = append(u.columns, index[node])
		u.rowStart[row+1] = int32(len(u.columns))
	})
	return u, slots
}

func (u *unknowns) visit(mesh *graph, coupled []bool, each func(row, entry int32)) {
	for row, node := range u.nodes {
		for entry := mesh.rowStart[node]; entry < mesh.rowStart[node+1]; entry++ {
			if coupled[entry] {
				each(int32(row), entry)
			}
		}
	}
}

func (u *unknowns) slots() int { return len(u.columns) + len(u.couplings) + 1 }

// floatingParts returns the unknowns of each connected part of the mesh that has no Dirichlet node.
func (u *unknowns) floatingParts(mesh *graph) [][]int32 {
	index := slices.Repeat([]int32{-1}, mesh.size())
	for i, node := range u.nodes {
		index[node] = int32(i)
	}
	var parts [][]int32
	marked := make([]bool, mesh.size())
	for _, node := range u.nodes {
		if !marked[node] {
			if part := gather(index, mesh.spread([]int32{node}, mesh.size(), marked)); !slices.Contains(part, -1) {
				parts = append(parts, part)
			}
		}
	}
	return parts
}
