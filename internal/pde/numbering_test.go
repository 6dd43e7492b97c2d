package pde

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/pde/mesh"
	"github.com/sglscv/sglscv/internal/spec"
)

// squareFile is the square in Gmsh's format, with node i at position places[i].
// Its sides are named, and its lower and upper halves are the surfaces 5 and 6.
func squareFile(square *mesh.Mesh, places []int) string {
	var names, nodes, elements []string
	for i, x := range square.Nodes {
		nodes = append(nodes, fmt.Sprint(places[i]+1, x[0], x[1], 0))
	}
	add := func(kind, group int, corners []int32) {
		line := fmt.Sprint(len(elements)+1, kind, 2, group, group)
		for _, node := range corners {
			line += fmt.Sprint(" ", places[node]+1)
		}
		elements = append(elements, line)
	}
	for i, side := range square.Groups {
		names = append(names, fmt.Sprintf("1 %d %q", i+1, side.Name))
		for k := range side.Facets.Len() {
			add(1, i+1, side.Facets.At(k))
		}
	}
	for i := range square.Cells.Len() {
		add(2, 5+2*i/square.Cells.Len(), square.Cells.At(i))
	}
	section := func(name string, lines []string) string {
		return fmt.Sprintf("$%s\n%d\n%s\n$End%[1]s\n", name, len(lines), strings.Join(lines, "\n"))
	}
	return "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n" + section("PhysicalNames", names) + section("Nodes", nodes) + section("Elements", elements)
}

// The shuffled mesh is large enough to be renumbered inside the model.
func TestTheOrderOfTheNodesDoesNotMatter(t *testing.T) {
	square := must(mesh.Unit(2, 64))
	size := len(square.Nodes)
	text := edit(t, edit(t, everything, "{cells: cells}", "{file: square.msh}"), "tanh(x1 - a)", "{5: a, 6: -1}")
	text = edit(t, text, "sin(a*x1 + x2)", "{nodes: target.csv}")
	rows := []string{"x1,x2,value"}
	neat := make([]int, size)
	for i, x := range square.Nodes {
		neat[i], rows = i, append(rows, fmt.Sprintf("%v,%v,%d", x[0], x[1], i%7))
	}
	// results returns the value, gradient, state and Mu in the square's own order.
	results := func(places []int) [][]float64 {
		path := write(t, text)
		writeBeside(t, path, "square.msh", squareFile(square, places))
		writeBeside(t, path, "target.csv", strings.Join(rows, "\n"))
		m, y, u, mu := load(t, path), []float64{0.3, 1.1}, make([]float64, size), make([]float64, size)
		if err := spec.Validate(m.Describe()); err != nil {
			t.Fatal(err)
		}
		for i, value := range randomVector(6, size) {
			u[places[i]] = value
		}
		value, gradient := evaluate(t, m, u, y)
		hilbert.New(m.Describe()).Apply(mu, u)
		all := [][]float64{{value}}
		for _, vector := range [][]float64{gradient, state(t, m, u, y), mu} {
			ordered := make([]float64, size)
			for i, place := range places {
				ordered[i] = vector[place]
			}
			all = append(all, ordered)
		}
		return all
	}
	want := results(neat)
	for i, got := range results(rand.New(rand.NewPCG(1, 1)).Perm(size)) {
		if e := relativeError(got, want[i]); !(e < 1e-10) {
			t.Errorf("result %d differs by %v", i, e)
		}
	}
}
