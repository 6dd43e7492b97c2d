package quadrature

import (
	"math/bits"
	"slices"

	"github.com/sglscv/sglscv/internal/numeric/poly"
)

// Grid is a dimension-adaptive sparse grid (Gerstner and Griebel, Computing 71,
// 2003): the sum of the difference rules Δ[k] = ⊗ (Q[k] - Q[k-1]) over a downward
// closed set of indices k, where Q[k] is the Gauss rule of k+1 points. The caller
// refines the active index whose difference it finds largest.
//
// As a Rule it lists every point of every difference, and refining only appends.
type Grid struct {
	*sparse
	refined map[string]bool
	active  []*Difference
	// coefficients has the multiple of each index's tensor rule in the sum.
	indices      []poly.Index
	coefficients map[string]float64
}

// Difference is the rule Δ of an index.
type Difference struct {
	Index poly.Index
	// Points are positions in the Grid, and may repeat.
	Points  []int
	Weights []float64
	// Cost is the number of points that it added to the Grid.
	Cost int
}

// NewGrid returns the grid whose only point is the mean.
func NewGrid(laws []*poly.Law) *Grid {
	g := &Grid{sparse: newCombination(laws), refined: map[string]bool{}, coefficients: map[string]float64{}}
	g.activate(nil)
	return g
}

// Active returns the differences that may be refined.
func (g *Grid) Active() []*Difference { return g.active }

// Refine retires an active index, and activates those above it whose parents are all retired.
func (g *Grid) Refine(x poly.Index) {
	key := x.Key()
	g.refined[key] = true
	g.active = slices.DeleteFunc(g.active, func(d *Difference) bool { return d.Index.Key() == key })
	for p := range g.laws {
		next := x.Raised(p)
		if next.Degree(p) < poly.MaxDegree && !slices.ContainsFunc(next.Parents(), func(parent poly.Index) bool { return !g.refined[parent.Key()] }) {
			g.activate(next)
		}
	}
}

func (g *Grid) activate(x poly.Index) {
	d, before := &Difference{Index: x}, g.Len()
	for subset := range uint(1) << len(x) {
		levels := x
		for i, f := range x {
			if subset>>i&1 == 1 {
				levels = levels.With(f.Parameter, f.Degree-1)
			}
		}
		sign := float64(1 - bits.OnesCount(subset)%2*2)
		g.coefficients[levels.Key()] += sign
		g.addTensor(levels, nil, sign, func(point int, weight float64) {
			d.Points, d.Weights = append(d.Points, point), append(d.Weights, weight)
		})
	}
	d.Cost = g.Len() - before
	g.active, g.indices = append(g.active, d), append(g.indices, x)
}

// Rule returns the same sum without the points whose weights cancel.
func (g *Grid) Rule() Rule {
	r := newCombination(g.laws)
	for _, x := range g.indices {
		if c := g.coefficients[x.Key()]; c != 0 {
			r.addTensor(x, nil, c, nil)
		}
	}
	r.positive = slices.Min(r.weights) >= 0
	return r
}
