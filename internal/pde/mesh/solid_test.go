package mesh

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// Elements on the nodes of 3 × 2 × 2 unit boxes: Gmsh's type, then the tags.
var (
	hexahedron = []int{5, 1, 2, 5, 4, 7, 8, 11, 10}
	prism      = []int{6, 2, 3, 5, 8, 9, 11}
	pyramid    = []int{7, 2, 5, 11, 8, 3}
	tetrahedra = [][]int{{4, 1, 2, 5, 11}, {4, 1, 8, 2, 11}, {4, 1, 5, 4, 11}, {4, 1, 4, 10, 11}, {4, 1, 7, 8, 11}, {4, 1, 10, 7, 11}}
)

// solid is a file whose first element is on line 21.
func solid(elements ...[]int) string {
	return numberedSolid([]int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11}, elements...)
}

func numberedSolid(places []int, elements ...[]int) string {
	lines := []string{"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n12"}
	for i, place := range places {
		lines = append(lines, fmt.Sprint(place+1, i%3, i/3%2, i/6))
	}
	lines = append(lines, fmt.Sprint("$EndNodes\n$Elements\n", len(elements)))
	for i, e := range elements {
		line := fmt.Sprint(i+1, e[0], 2, e[0], 1)
		for _, tag := range e[1:] {
			line += fmt.Sprint(" ", places[tag-1]+1)
		}
		lines = append(lines, line)
	}
	return strings.Join(append(lines, "$EndElements\n"), "\n")
}

func parse(t *testing.T, text string) *Mesh {
	t.Helper()
	m, err := Parse("m.msh", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func boundarySize(m *Mesh) (size float64) {
	for k := range m.Boundary.Len() {
		size += Measure(m.Nodes, m.Boundary.At(k))
	}
	return size
}

func wantSizes(t *testing.T, name string, got []float64, want ...float64) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-9 }) {
		t.Errorf("%s measures %v, want %v", name, got, want)
	}
}

// A face that two neighbours cut differently would count as boundary.
func TestSplittingConformsInAnyNumbering(t *testing.T) {
	rng, root2 := rand.New(rand.NewPCG(1, 2)), math.Sqrt2
	for _, c := range []struct {
		other        []int
		volume, area float64
	}{
		{[]int{5, 2, 3, 6, 5, 8, 9, 12, 11}, 1, 10},
		{prism, 0.5, 7 + root2},
		{[]int{5, 2, 3, 5, 5, 8, 9, 11, 11}, 0.5, 7 + root2},
		{pyramid, 1.0 / 3, 6 + root2},
	} {
		for range 50 {
			quadrilateral := []int{3, 2, 5, 11, 8}
			m := parse(t, numberedSolid(rng.Perm(12), hexahedron, c.other, quadrilateral))
			wantSizes(t, fmt.Sprint(c.other), []float64{checkInvariants(t, m), boundarySize(m), measure(t, m, 2, "3")}, 1+c.volume, c.area, 1)
			if !strings.Contains(m.Notes[0], "are split into tetrahedra") {
				t.Fatalf("the notes are %q", m.Notes)
			}
		}
	}
}

func TestQuadrilateralIsCutInside(t *testing.T) {
	for _, dent := range []struct {
		old, new string
		area     float64
	}{{"", "", 1}, {"20 1 0 0", "20 0.25 0.75 0", 0.25}, {"30 1 1 0", "30 0.25 0.25 0", 0.25}, {"20 1 0 0", "20 0.5 0.5 0", 0.5}} {
		text := square2[:strings.Index(square2, "$Elements")] + "$Elements\n1\n1 3 0 10 20 30 40\n$EndElements\n"
		m := parse(t, strings.Replace(text, dent.old, dent.new, 1))
		wantSizes(t, dent.new, []float64{checkInvariants(t, m)}, dent.area)
	}
}

func TestOrientationOfTetrahedra(t *testing.T) {
	reversed := func(count int) string {
		elements := slices.Clone(tetrahedra)
		for i, e := range elements[:count] {
			elements[i] = []int{4, e[2], e[1], e[3], e[4]}
		}
		return solid(elements...)
	}
	for _, count := range []int{0, 3, 6} {
		m := parse(t, reversed(count))
		wantSizes(t, "the cube", []float64{checkInvariants(t, m), boundarySize(m), float64(len(m.Notes))}, 1, 6, 0)
	}
	for text, want := range map[string]string{
		reversed(1): "m.msh:21: the tetrahedron with the nodes 2, 1, 5 and 11, near (1, 0, 0), is inverted",
		reversed(5): "m.msh:26: the tetrahedron with the nodes 1, 10, 7 and 11, near (0, 0, 0), is inverted",
		strings.Replace(reversed(0), "\n2 1 0 0", "\n2 0 0.9 0.5", 1):      "inverted",
		solid([]int{4, 1, 2, 4, 5}):                                        "m.msh:21: the tetrahedron with the nodes 1, 2, 4 and 5, near (0, 0, 0), is degenerate: it has no volume",
		solid(hexahedron, []int{4, 2, 5, 8, 3}, []int{4, 5, 11, 8, 3}):     "meets triangles with a quadrilateral face",
		strings.Replace(solid(hexahedron), "11 1 1 1", "11 0.1 0.1 -1", 1): "inverted",
	} {
		_, err := Parse("m.msh", []byte(text))
		wantBadInput(t, err, want)
	}
}

func TestNamesInWindows1252(t *testing.T) {
	if _, err := parse(t, strings.Replace(square2, "cold wall", "au\xdfen", 1)).Facets("außen"); err != nil {
		t.Error(err)
	}
}

// wantPeriodic checks a unit box whose upper sides along its first axes copy the lower ones.
func wantPeriodic(t *testing.T, m *Mesh, axes int) {
	t.Helper()
	pairs := m.Periodic
	for node, at := range m.Nodes {
		want := at
		for axis := range axes {
			if at[axis] > 1-1e-9 {
				want[axis] = 0
			}
		}
		if want == at {
			continue
		}
		if len(pairs) == 0 || int(pairs[0][0]) != node || norm(minus(m.Nodes[pairs[0][1]], want)) > 1e-9 {
			t.Fatalf("node %d at %v does not copy the one at %v: %v", node, at, want, m.Periodic)
		}
		pairs = pairs[1:]
	}
	if len(pairs) > 0 {
		t.Errorf("the pairs %v are too many", pairs)
	}
}

func TestPeriodicPairs(t *testing.T) {
	const affine = "16 1 0 0 1 0 1 0 0 0 0 1 0 0 0 0 1"
	for _, text := range []string{
		square2 + "$Periodic\n2\n1 2 4\nAffine" + affine[2:] + "\n2\n20 10\n30 40\n1 3 1\n3\n30 20\n40 10\n15 99\n$EndPeriodic\n",
		square4 + "$Periodic\n2\n1 2 4\n" + affine + "\n2\n20 10\n30 40\n1 3 1\n0\n2\n30 20\n40 10\n$EndPeriodic\n",
	} {
		m := parse(t, text)
		wantPeriodic(t, m, 2)
		wantPeriodic(t, refined(t, refined(t, m)), 2)
	}
}
