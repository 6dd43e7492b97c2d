package mesh

import (
	"cmp"
	"slices"
)

// outward lists, by the number of corners of a positive simplex, the facet
// opposite each corner, in the orientation that Mesh.Boundary describes.
var outward = [...][][]int{
	2: {{1}, {0}},
	3: {{1, 2}, {2, 0}, {0, 1}},
	4: {{1, 2, 3}, {0, 3, 2}, {0, 1, 3}, {0, 2, 1}},
}

// facetTable lists the facets of positive cells by their lowest node. Where
// cells do not overlap, no two have the same facet in the same orientation.
type facetTable struct {
	cells  Simplices
	start  []int32
	facets []facet
}

type facet struct {
	// key holds the second and third node in ascending order, and in its lowest
	// bit whether that order reverses the facet.
	key            uint64
	opposite, cell int32
}

// keyOf sorts the nodes of a facet.
func keyOf(nodes [3]int32, count int) (lowest int32, key uint64) {
	for _, pair := range [...][2]int{{0, 1}, {1, 2}, {0, 1}} {
		if i, j := pair[0], pair[1]; j < count && nodes[i] > nodes[j] {
			nodes[i], nodes[j] = nodes[j], nodes[i]
			key ^= 1
		}
	}
	return nodes[0], key | uint64(nodes[1])<<33 | uint64(nodes[2])<<1
}

func eachFacet(cells Simplices, visit func(lowest int32, f facet)) {
	for c := range cells.Len() {
		cell := cells.At(c)
		for opposite, corners := range outward[cells.Corners] {
			var nodes [3]int32
			for i, k := range corners {
				nodes[i] = cell[k]
			}
			lowest, key := keyOf(nodes, len(corners))
			if len(corners) == 1 {
				key = uint64(opposite) // a point has no order, but a side
			}
			visit(lowest, facet{key, cell[opposite], int32(c)})
		}
	}
}

func newFacetTable(nodes int, cells Simplices) *facetTable {
	t := &facetTable{cells: cells, start: make([]int32, nodes+1), facets: make([]facet, len(cells.Nodes))}
	eachFacet(cells, func(lowest int32, _ facet) { t.start[lowest+1]++ })
	for node := range nodes {
		t.start[node+1] += t.start[node]
	}
	next := slices.Clone(t.start)
	eachFacet(cells, func(lowest int32, f facet) {
		t.facets[next[lowest]] = f
		next[lowest]++
	})
	for node := range int32(nodes) {
		slices.SortFunc(t.from(node), func(a, b facet) int {
			if a.key != b.key {
				return cmp.Compare(a.key, b.key)
			}
			return cmp.Compare(a.cell, b.cell)
		})
	}
	return t
}

func (t *facetTable) from(node int32) []facet { return t.facets[t.start[node]:t.start[node+1]] }

// appendFacet appends the nodes of a facet, in its orientation.
func (t *facetTable) appendFacet(list []int32, lowest int32, key uint64) []int32 {
	nodes, count := [3]int32{lowest, int32(key >> 33), int32(uint32(key >> 1))}, t.cells.Corners-1
	if key&1 == 1 && count > 1 {
		nodes[count-2], nodes[count-1] = nodes[count-1], nodes[count-2]
	}
	return append(list, nodes[:count]...)
}

// find appends the facet with these nodes, if any, in one orientation however they are given.
func (t *facetTable) find(list, corners []int32) []int32 {
	var nodes [3]int32
	copy(nodes[:], corners)
	lowest, key := keyOf(nodes, len(corners))
	if lowest < 0 {
		return list
	}
	facets := t.from(lowest)
	at, _ := slices.BinarySearchFunc(facets, key&^1, func(f facet, key uint64) int { return cmp.Compare(f.key, key) })
	if at == len(facets) || facets[at].key|1 != key|1 {
		return list
	}
	return t.appendFacet(list, lowest, facets[at].key)
}

// findCopies returns the first cell equal to each, or else two cells that overlap.
func (t *facetTable) findCopies() (original, overlapping []int32) {
	original = make([]int32, t.cells.Len())
	for node := range int32(len(t.start) - 1) {
		var first facet
		for i, f := range t.from(node) {
			if i == 0 || f.key != first.key {
				first = f
			} else if f.opposite != first.opposite {
				return nil, []int32{f.cell, first.cell}
			}
			original[f.cell] = first.cell
		}
	}
	return original, nil
}

func (t *facetTable) boundary() Simplices {
	outer := Simplices{Corners: t.cells.Corners - 1}
	for node := range int32(len(t.start) - 1) {
		for facets := t.from(node); len(facets) > 0; {
			same := 1
			for same < len(facets) && facets[same].key|1 == facets[0].key|1 {
				same++
			}
			if facets[same-1].key == facets[0].key {
				outer.Nodes = t.appendFacet(outer.Nodes, node, facets[0].key)
			}
			facets = facets[same:]
		}
	}
	return outer.Distinct()
}
