package mesh

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func refined(t *testing.T, m *Mesh) *Mesh {
	t.Helper()
	fine, parents, err := m.Refine()
	if err != nil || !slices.Equal(fine.Nodes[:len(fine.Nodes)-len(parents)], m.Nodes) {
		t.Fatal("the old nodes are not kept: ", err)
	}
	for k, pair := range parents {
		if at := fine.Nodes[len(m.Nodes)+k]; norm(minus(minus(at, m.Nodes[pair[0]]), minus(m.Nodes[pair[1]], at))) > 1e-14 {
			t.Fatalf("%v is not between its parents", at)
		}
	}
	return fine
}

// jittered moves the nodes of a unit mesh within its sides.
func jittered(t *testing.T, dimension, cells int) *Mesh {
	t.Helper()
	m, rng := unit(t, dimension, cells), rand.New(rand.NewPCG(3, 4))
	for i := range m.Nodes {
		for axis, x := range m.Nodes[i] {
			if x > 0 && x < 1 {
				m.Nodes[i][axis] += 0.4 * (rng.Float64() - 0.5) / float64(cells)
			}
		}
	}
	return m
}

func TestRefinementKeepsTheDomainAndItsGroups(t *testing.T) {
	plate, err := Read(problems + "plate.msh")
	if err != nil {
		t.Fatal(err)
	}
	sizes := func(m *Mesh) []float64 {
		all := []float64{checkInvariants(t, m), boundarySize(m)}
		for _, g := range m.Groups {
			if g.Dimension >= m.Dimension-1 {
				all = append(all, measure(t, m, g.Dimension, g.Label()))
			}
		}
		return all
	}
	worstShape := func(m *Mesh) (worst float64) {
		for c := range m.Cells.Len() {
			worst = max(worst, math.Pow(longestEdge(m.Nodes, m.Cells.At(c)), float64(m.Dimension))/m.Measure(c))
		}
		return worst
	}
	for _, m := range []*Mesh{jittered(t, 1, 3), plate, jittered(t, 3, 2), parse(t, solid(hexahedron, prism))} {
		once := refined(t, m)
		twice := refined(t, once)
		wantSizes(t, "a refined mesh", sizes(twice), sizes(m)...)
		for c := range once.Cells.Len() {
			if parent := c >> m.Dimension; math.Abs(once.Measure(c)/m.Measure(parent)*float64(int(1)<<m.Dimension)-1) > 1e-12 {
				t.Fatalf("cell %d is no equal part of cell %d", c, parent)
			}
		}
		if worstShape(twice) > 1.001*worstShape(once) {
			t.Errorf("the worst shape grows from %v to %v", worstShape(once), worstShape(twice))
		}
	}
}

func TestLocate(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for dimension := 1; dimension <= 3; dimension++ {
		m := jittered(t, dimension, 5)
		points := append(slices.Clone(m.Nodes), [3]float64{math.NaN()}, [3]float64{math.Inf(1)})
		for range 500 {
			var at [3]float64
			for axis := range dimension {
				at[axis] = 1.2*rng.Float64() - 0.1
			}
			points = append(points, at)
		}
		for i, found := range m.Locate(points) {
			at := points[i]
			if inside := slices.Min(at[:]) >= 0 && slices.Max(at[:]) <= 1; inside != (found.Cell >= 0) {
				t.Fatalf("%v is in cell %d", at, found.Cell)
			}
			if found.Cell < 0 {
				continue
			}
			for k, node := range m.Cells.At(found.Cell) {
				for axis, x := range m.Nodes[node] {
					at[axis] -= found.Weights[k] * x
				}
			}
			if norm(at) > 1e-14 || slices.Min(found.Weights[:]) < 0 {
				t.Fatalf("the weights %v miss %v by %v", found.Weights, points[i], at)
			}
		}
		if found := m.Locate([][3]float64{{1.000001}, {1.001}}); found[0].Cell < 0 || found[1].Cell >= 0 {
			t.Errorf("points just outside are in %v", found)
		}
	}
}
