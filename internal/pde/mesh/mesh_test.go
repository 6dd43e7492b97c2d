package mesh

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/sglscv/sglscv/internal/spec"
)

func wantBadInput(t *testing.T, err error, text string) {
	t.Helper()
	if !errors.Is(err, spec.ErrBadInput) || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want bad input with %q", err, text)
	}
}

// normal is a facet's outward normal times its measure, by its orientation.
func normal(m *Mesh, facet []int32) [3]float64 {
	ab := minus(m.Nodes[facet[1]], m.Nodes[facet[0]])
	if m.Dimension == 2 {
		return [3]float64{ab[1], -ab[0]}
	}
	n := cross(ab, minus(m.Nodes[facet[2]], m.Nodes[facet[0]]))
	return [3]float64{n[0] / 2, n[1] / 2, n[2] / 2}
}

func unordered(corners []int32) (key [4]int32) {
	copy(key[:], slices.Sorted(slices.Values(corners)))
	return key
}

// checkInvariants tests what Mesh promises, and returns its measure.
func checkInvariants(t *testing.T, m *Mesh) float64 {
	t.Helper()
	facets, used, total := map[[4]int32]int{}, map[int32]bool{}, 0.0
	for c := range m.Cells.Len() {
		total += m.Measure(c)
		if !(m.Measure(c) > 0) {
			t.Fatalf("cell %d measures %v", c, m.Measure(c))
		}
		for k, node := range m.Cells.At(c) {
			used[node] = true
			facets[unordered(slices.Delete(slices.Clone(m.Cells.At(c)), k, k+1))]++
		}
	}
	outer := 0
	for facet, cells := range facets {
		outer += cells % 2
		if cells > 2 {
			t.Fatalf("the facet %v is on %d cells", facet, cells)
		}
	}
	if len(used) != len(m.Nodes) || outer != m.Boundary.Len() {
		t.Fatalf("%d of %d nodes are used, and %d of %d outer facets listed", len(used), len(m.Nodes), m.Boundary.Len(), outer)
	}
	// By the divergence theorem the flux of x is the dimension times the measure.
	flux, scale := 0.0, 0.0
	for facet := range slices.Chunk(m.Boundary.Nodes, m.Dimension) {
		if facets[unordered(facet)] != 1 {
			t.Fatalf("%v is not on the boundary", facet)
		}
		if m.Dimension > 1 {
			flux += dot(normal(m, facet), m.Nodes[facet[0]])
			scale += norm(normal(m, facet)) * norm(m.Nodes[facet[0]])
		}
	}
	if m.Dimension > 1 && math.Abs(flux-float64(m.Dimension)*total) > 1e-5*scale {
		t.Fatalf("the boundary encloses %v, and the cells measure %v", flux/float64(m.Dimension), total)
	}
	for _, g := range m.Groups {
		for k := range g.Facets.Len() {
			if facets[unordered(g.Facets.At(k))] == 0 {
				t.Fatalf("group %s is not on the mesh", g.Label())
			}
		}
		if !slices.IsSorted(g.Cells) || len(g.Cells) > 0 && int(slices.Max(g.Cells)) >= m.Cells.Len() {
			t.Fatalf("group %s has the cells %v", g.Label(), g.Cells)
		}
	}
	return total
}

// measure returns the length, area or volume of a group.
func measure(t *testing.T, m *Mesh, dimension int, label string) (size float64) {
	t.Helper()
	g, err := m.find(dimension, label)
	if err != nil {
		t.Fatal(err)
	}
	for _, list := range []Simplices{g.Facets, m.Cells.Select(g.Cells)} {
		for k := range list.Len() {
			size += Measure(m.Nodes, list.At(k))
		}
	}
	return size
}

func unit(t *testing.T, dimension, cells int) *Mesh {
	t.Helper()
	m, err := Unit(dimension, cells)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestUnitMeshes(t *testing.T) {
	for _, c := range []struct {
		dimension, nodes, node int
		at                     [3]float64
		first                  []int32
	}{
		{1, 4, 2, [3]float64{2.0 / 3}, []int32{0, 1, 1, 2}},
		{2, 16, 6, [3]float64{2.0 / 3, 1.0 / 3}, []int32{0, 1, 5, 0, 5, 4}},
		{3, 64, 54, [3]float64{2.0 / 3, 1.0 / 3, 1}, []int32{0, 1, 5, 21, 0, 17, 1, 21}},
	} {
		m := unit(t, c.dimension, 3)
		if size := checkInvariants(t, m); math.Abs(size-1) > 1e-14 || len(m.Nodes) != c.nodes {
			t.Errorf("%d nodes cover %v", len(m.Nodes), size)
		}
		if first := m.Cells.Nodes[:len(c.first)]; m.Nodes[c.node] != c.at || !slices.Equal(first, c.first) {
			t.Errorf("node %d is at %v and the first cells are %v", c.node, m.Nodes[c.node], first)
		}
		for i, side := range []string{"left", "right", "bottom", "top", "back", "front"}[:2*c.dimension] {
			facets, _ := m.Facets(side)
			if slices.ContainsFunc(facets.Nodes, func(node int32) bool { return m.Nodes[node][i/2] != float64(i%2) }) {
				t.Errorf("%s has the facets %v", side, facets)
			}
			if size := measure(t, m, c.dimension-1, side); math.Abs(size-1) > 1e-14 {
				t.Errorf("%s measures %v", side, size)
			}
		}
		checkInvariants(t, unit(t, c.dimension, 1))
	}
	for _, cells := range []int{0, 4097} {
		_, err := Unit(2, cells)
		wantBadInput(t, err, "from 1 to 4096")
	}
	_, err := Unit(4, 1)
	wantBadInput(t, err, "1, 2 or 3")
}

func TestGroupsAreFoundOrExplained(t *testing.T) {
	edge := func(n int32) Simplices { return Simplices{2, []int32{n, n + 1}} }
	m := &Mesh{Dimension: 2, Boundary: edge(9), Groups: []Group{
		{Dimension: 0, Number: 5, Name: "centre"},
		{Dimension: 1, Number: 1, Name: "Inlet", Facets: edge(1)},
		{Dimension: 1, Number: 2, Facets: edge(2)},
		{Dimension: 1, Number: 3, Name: "wall", Facets: edge(3)},
		{Dimension: 1, Number: 4, Name: "WALL", Facets: edge(4)},
		{Dimension: 1, Number: 6, Name: "empty"},
		{Dimension: 2, Number: 1, Name: "steel", Cells: []int32{7}},
	}}
	for where, want := range map[string]int32{"all": 9, "Inlet": 1, "inlet": 1, "1": 1, "2": 2, "wall": 3, "WALL": 4} {
		if got, err := m.Facets(where); err != nil || got.Nodes[0] != want {
			t.Errorf("%s: got %v, %v, want group %d", where, got, err, want)
		}
	}
	if got, err := m.Region("1"); err != nil || got[0] != 7 {
		t.Errorf("surface 1: got %v, %v", got, err)
	}
	for where, text := range map[string]string{
		"Wall": "could be physical curve 3 or 4", "steel": "only a surface", "centre": "only a point", "empty": "has no elements",
		"inlte": `did you mean "Inlet"`, "": "it has all, Inlet, 2, wall", "0": `no curve "0"`,
	} {
		_, err := m.Facets(where)
		wantBadInput(t, err, text)
	}
}
