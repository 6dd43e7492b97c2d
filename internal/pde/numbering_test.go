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

// The shuffled mesh is large enough to be renumbered inside the model.
func TestTheOrderOfTheNodesDoesNotMatter(t *testing.T) {
	square := must(mesh.Unit(2, 64))
	size := len(square.Nodes)
	text := edit(t, edit(t, everything, "{cells: cells}", "{file: square.msh}"), "tanh(x1 - a)", "{7: a, 8: -1}")
	text = edit(t, text, "sin(a*x1 + x2)", "{nodes: target.csv}")
	rows := []string{"x1,x2,value"}
	neat, shuffled := orAll(nil, size), orAll(nil, size)
	rand.New(rand.NewPCG(1, 1)).Shuffle(size, func(i, j int) { shuffled[i], shuffled[j] = shuffled[j], shuffled[i] })
	for i, x := range square.Nodes {
		rows = append(rows, fmt.Sprintf("%v,%v,%d", x[0], x[1], i%7))
	}
	// results returns the value, gradient, state and Mu in the square's own order.
	results := func(places []int32) [][]float64 {
		path := write(t, text)
		writeBeside(t, path, "square.msh", gmshText(square, places))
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
	for i, got := range results(shuffled) {
		if e := relativeError(got, want[i]); !(e < 1e-10) {
			t.Errorf("result %d differs by %v", i, e)
		}
	}
}
