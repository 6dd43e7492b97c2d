package fem

import (
	"cmp"
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/spec"
)

// numbering is a private order of the nodes in which neighbours are mostly
// near each other. A mesh generator's order misses the cache at almost every
// step of assembly and of the solver.
type numbering struct {
	// outer lists the mesh's nodes in the private order, and inner is its inverse.
	outer, inner []int32
}

// newNumbering returns nil if the mesh's own order is good enough.
func newNumbering(in *Input) *numbering {
	const fitsInCache = 4000
	if len(in.Nodes) <= fitsInCache {
		return nil
	}
	// Numbering a square row by row puts neighbours √n apart.
	near, scattered := int32(4*math.Sqrt(float64(len(in.Nodes)))), 0
	for _, t := range in.Triangles {
		if max(t[0], t[1], t[2])-min(t[0], t[1], t[2]) > near {
			scattered++
		}
	}
	if scattered < len(in.Triangles)/10 {
		return nil
	}
	n := &numbering{outer: mortonOrder(in.Nodes), inner: make([]int32, len(in.Nodes))}
	for i, node := range n.outer {
		n.inner[node] = int32(i)
	}
	return n
}

// mortonOrder lists the nodes along a curve that fills each quarter of their
// bounding square before it enters the next.
func mortonOrder(nodes [][2]float64) []int32 {
	low, high := nodes[0], nodes[0]
	for _, x := range nodes {
		low, high = [2]float64{min(low[0], x[0]), min(low[1], x[1])}, [2]float64{max(high[0], x[0]), max(high[1], x[1])}
	}
	const bits = 24
	scale := (1<<bits - 1) / max(high[0]-low[0], high[1]-low[1])
	type place struct {
		key  uint64
		node int32
	}
	places := make([]place, len(nodes))
	for i, x := range nodes {
		column, row := uint64((x[0]-low[0])*scale), uint64((x[1]-low[1])*scale)
		places[i].node = int32(i)
		for bit := range bits {
			places[i].key |= (column>>bit&1 | row>>bit&1<<1) << (2 * bit)
		}
	}
	slices.SortFunc(places, func(a, b place) int { return cmp.Or(cmp.Compare(a.key, b.key), cmp.Compare(a.node, b.node)) })
	order := make([]int32, len(nodes))
	for i, p := range places {
		order[i] = p.node
	}
	return order
}

// apply returns a copy of the input in the private order.
func (n *numbering) apply(original *Input) *Input {
	in := *original
	in.Nodes, in.Triangles = gather(in.Nodes, n.outer), n.triangles(in.Triangles)
	in.Tables, in.Dirichlet, in.Natural = nil, nil, nil
	for _, table := range original.Tables {
		in.Tables = append(in.Tables, gather(table, n.outer))
	}
	for _, pieces := range []*[]Piece{&in.Diffusion, &in.Reaction, &in.Control, &in.Weight} {
		*pieces = slices.Clone(*pieces)
		for i := range *pieces {
			if piece := &(*pieces)[i]; len(*pieces) == 1 {
				piece.Triangles = in.Triangles
			} else {
				piece.Triangles = n.triangles(piece.Triangles)
			}
		}
	}
	for _, d := range original.Dirichlet {
		in.Dirichlet = append(in.Dirichlet, Dirichlet{d.Value, gather(n.inner, d.Nodes)})
	}
	for _, condition := range original.Natural {
		condition.Edges = slices.Clone(condition.Edges)
		for i, edge := range condition.Edges {
			condition.Edges[i] = [2]int32{n.inner[edge[0]], n.inner[edge[1]]}
		}
		in.Natural = append(in.Natural, condition)
	}
	return &in
}

// triangles renumbers triangles and puts them roughly in the order of their first nodes.
func (n *numbering) triangles(list [][3]int32) [][3]int32 {
	buckets := 1 + len(list)/64
	bucket := func(t [3]int32) int64 { return int64(n.inner[t[0]]) * int64(buckets) / int64(len(n.inner)) }
	next := make([]int32, buckets+1)
	for _, t := range list {
		next[bucket(t)+1]++
	}
	for b := range buckets {
		next[b+1] += next[b]
	}
	sorted := make([][3]int32, len(list))
	for _, t := range list {
		at := &next[bucket(t)]
		sorted[*at] = [3]int32{n.inner[t[0]], n.inner[t[1]], n.inner[t[2]]}
		*at++
	}
	return sorted
}

// restoreMatrix returns a matrix of the private order in that of the mesh.
func (n *numbering) restoreMatrix(m *spec.Matrix) *spec.Matrix {
	restored := &spec.Matrix{
		RowStart: make([]int32, 1, len(m.RowStart)),
		Columns:  make([]int32, 0, len(m.Columns)),
		Values:   make([]float64, 0, len(m.Values)),
	}
	var entries []uint64 // a row's columns in the high halves, their positions in the low
	for _, row := range n.inner {
		entries = entries[:0]
		for k := m.RowStart[row]; k < m.RowStart[row+1]; k++ {
			entries = append(entries, uint64(n.outer[m.Columns[k]])<<32|uint64(k))
		}
		slices.Sort(entries)
		for _, entry := range entries {
			restored.Columns = append(restored.Columns, int32(entry>>32))
			restored.Values = append(restored.Values, m.Values[uint32(entry)])
		}
		restored.RowStart = append(restored.RowStart, int32(len(restored.Columns)))
	}
	return restored
}

// enter returns x in the private order, using the storage if that is another.
func (n *numbering) enter(x []float64, storage *[]float64) []float64 {
	if n == nil {
		return x
	}
	dst := sized(storage, len(x))
	for i, node := range n.outer {
		dst[i] = x[node]
	}
	return dst
}

// leave sets dst to x in the order of the mesh.
func (n *numbering) leave(dst, x []float64) {
	if n == nil {
		copy(dst, x)
		return
	}
	for node, i := range n.inner {
		dst[node] = x[i]
	}
}
