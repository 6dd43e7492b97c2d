package mesh

import (
	"errors"
	"math"
	"reflect"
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

// checkInvariants tests what Mesh promises, and returns the area.
func checkInvariants(t *testing.T, m *Mesh) float64 {
	t.Helper()
	sides, used, area := map[[2]int32]bool{}, map[int32]bool{}, 0.0
	for i, v := range m.Triangles {
		if area += m.Area(i); !(m.Area(i) > 0) {
			t.Fatalf("triangle %d has the area %v", i, m.Area(i))
		}
		for k, node := range v {
			sides[[2]int32{node, v[(k+1)%3]}], used[node] = true, true
		}
	}
	if len(used) != len(m.Nodes) || len(sides) != 3*len(m.Triangles) {
		t.Fatalf("%d triangles have %d sides and use %d of %d nodes", len(m.Triangles), len(sides), len(used), len(m.Nodes))
	}
	outer := 0
	for s := range sides {
		if !sides[[2]int32{s[1], s[0]}] {
			outer++
		}
	}
	if outer != len(m.Boundary) || slices.ContainsFunc(m.Boundary, func(e [2]int32) bool { return !sides[e] || sides[[2]int32{e[1], e[0]}] }) {
		t.Fatalf("the boundary %v is not the %d outer sides", m.Boundary, outer)
	}
	for _, g := range m.Groups {
		if slices.ContainsFunc(g.Edges, func(e [2]int32) bool { return !sides[e] }) ||
			slices.ContainsFunc(g.Triangles, func(i int32) bool { return int(i) >= len(m.Triangles) }) {
			t.Fatalf("group %s is not on the mesh", g.Label())
		}
	}
	return area
}

// measure returns the length or the area of a group.
func measure(t *testing.T, m *Mesh, dimension int, label string) (size float64) {
	t.Helper()
	g, err := m.find(dimension, label)
	if err != nil {
		t.Fatal(err)
	}
	for _, e := range g.Edges {
		size += math.Sqrt(squaredDistance(m.Nodes[e[0]], m.Nodes[e[1]]))
	}
	for _, i := range g.Triangles {
		size += m.Area(int(i))
	}
	return size
}

func TestSquareNumbering(t *testing.T) {
	m, err := Square(3)
	if err != nil {
		t.Fatal(err)
	}
	if area := checkInvariants(t, m); math.Abs(area-1) > 1e-15 || len(m.Nodes) != 16 {
		t.Errorf("%d nodes cover an area of %v", len(m.Nodes), area)
	}
	if m.Nodes[6] != [2]float64{2.0 / 3, 1.0 / 3} || !reflect.DeepEqual(m.Triangles[:2], [][3]int32{{0, 1, 5}, {0, 5, 4}}) {
		t.Errorf("node 6 is at %v and the first cell is cut into %v", m.Nodes[6], m.Triangles[:2])
	}
	for side, line := range map[string]struct {
		axis int
		at   float64
	}{"left": {0, 0}, "right": {0, 1}, "bottom": {1, 0}, "top": {1, 1}} {
		edges, _ := m.Edges(side)
		for _, e := range edges {
			if m.Nodes[e[0]][line.axis] != line.at || m.Nodes[e[1]][line.axis] != line.at {
				t.Errorf("%s has the edge %v", side, e)
			}
		}
		if length := measure(t, m, 1, side); math.Abs(length-1) > 1e-15 {
			t.Errorf("%s has the length %v", side, length)
		}
	}
	for _, cells := range []int{0, MaxCells + 1} {
		_, err := Square(cells)
		wantBadInput(t, err, "from 1 to 4096")
	}
}

func TestGroupsAreFoundOrExplained(t *testing.T) {
	edge := func(n int32) [][2]int32 { return [][2]int32{{n, n + 1}} }
	m := &Mesh{Boundary: edge(9), Groups: []Group{
		{Dimension: 0, Number: 5, Name: "centre"},
		{Dimension: 1, Number: 1, Name: "Inlet", Edges: edge(1)},
		{Dimension: 1, Number: 2, Edges: edge(2)},
		{Dimension: 1, Number: 3, Name: "wall", Edges: edge(3)},
		{Dimension: 1, Number: 4, Name: "WALL", Edges: edge(4)},
		{Dimension: 1, Number: 6, Name: "empty"},
		{Dimension: 2, Number: 1, Name: "steel", Triangles: []int32{7}},
	}}
	for where, want := range map[string]int32{"all": 9, "Inlet": 1, "inlet": 1, "1": 1, "2": 2, "wall": 3, "WALL": 4} {
		if got, err := m.Edges(where); err != nil || got[0][0] != want {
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
		_, err := m.Edges(where)
		wantBadInput(t, err, text)
	}
}
