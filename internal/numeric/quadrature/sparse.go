package quadrature

import (
	"encoding/binary"
	"slices"

	"github.com/sglscv/sglscv/internal/numeric/poly"
)

// sparse is Smolyak's combination of Gauss rules, with k+1 points at level k.
// Points that coincide are merged.
type sparse struct {
	laws  []*poly.Law
	lines [][]line // by parameter and level
	// A point lists only its coordinates that are off the mean, so that many
	// parameters cost little: as varints of parameter, level and node.
	points   []string
	position map[string]int
	weights  []float64
	positive bool
}

func newSparse(laws []*poly.Law, level int) *sparse {
	r := newCombination(laws)
	terms, _ := poly.Shape{TotalDegree: true}.Set(len(laws), level, 1<<30)
	for _, levels := range terms {
		if c := combinationCoefficient(len(laws), level-levels.TotalDegree()); c != 0 {
			r.addTensor(levels, nil, c, nil)
		}
	}
	r.positive, r.position = slices.Min(r.weights) >= 0, nil
	return r
}

// newCombination returns a sum of no rules.
func newCombination(laws []*poly.Law) *sparse {
	r := &sparse{laws: laws, position: map[string]int{}}
	for _, law := range laws {
		r.lines = append(r.lines, []line{newLine(law, 1)})
	}
	return r
}

// addTensor adds a multiple of the tensor rule of some levels, whose points all
// start as given. It tells each term to a visitor, which may be nil.
func (r *sparse) addTensor(levels poly.Index, start []byte, weight float64, visit func(point int, weight float64)) {
	if len(levels) == 0 {
		at, known := r.position[string(start)]
		if !known {
			at = len(r.points)
			r.points, r.weights = append(r.points, string(start)), append(r.weights, 0)
			r.position[r.points[at]] = at
		}
		r.weights[at] += weight
		if visit != nil {
			visit(at, weight)
		}
		return
	}
	p, k := levels[0].Parameter, levels[0].Degree
	for len(r.lines[p]) <= k {
		r.lines[p] = append(r.lines[p], newLine(r.laws[p], len(r.lines[p])+1))
	}
	for node, w := range r.lines[p][k].weights {
		next := start
		// A symmetric law has its mean as a node of every rule with an odd number of points.
		if !r.laws[p].Symmetric() || 2*node != k {
			for _, number := range [...]int{p, k, node} {
				next = binary.AppendUvarint(next, uint64(number))
			}
		}
		r.addTensor(levels[1:], next, weight*w, visit)
	}
}

// combinationCoefficient returns (-1)^depth (parameters-1 choose depth).
func combinationCoefficient(parameters, depth int) float64 {
	c := 1.0
	for i := 1; i <= depth; i++ {
		c = -c * float64(parameters-i) / float64(i)
	}
	return c
}

// sparseSize counts points by the sum of the levels of their coordinates that
// are off the mean. The combination keeps the sums above level - parameters, and
// a coordinate at a symmetric law's mean can make up for any lower one.
func sparseSize(laws []*poly.Law, level int) float64 {
	if len(laws) == 1 {
		return float64(level + 1)
	}
	skewed, centred := make([]float64, level+1), make([]float64, level+1)
	skewed[0] = 1
	for _, law := range laws {
		for sum := level; sum >= 0; sum-- {
			if law.Symmetric() {
				skewed[sum], centred[sum] = 0, centred[sum]+skewed[sum]
			}
			for k := 1; k <= sum; k++ {
				nodes := float64(k + 1)
				if law.Symmetric() && k%2 == 0 {
					nodes--
				}
				skewed[sum] += nodes * skewed[sum-k]
				centred[sum] += nodes * centred[sum-k]
			}
		}
	}
	size := 0.0
	for sum := range skewed {
		size += centred[sum]
		if sum > level-len(laws) {
			size += skewed[sum]
		}
	}
	return max(size, 1)
}

func (r *sparse) Len() int             { return len(r.points) }
func (r *sparse) Weight(i int) float64 { return r.weights[i] }
func (r *sparse) Positive() bool       { return r.positive }

func (r *sparse) Point(i int, t []float64) {
	for p, lines := range r.lines {
		t[p] = lines[0].nodes[0]
	}
	rest := []byte(r.points[i])
	next := func() uint64 {
		number, length := binary.Uvarint(rest)
		rest = rest[length:]
		return number
	}
	for len(rest) > 0 {
		p, k, node := next(), next(), next()
		t[p] = r.lines[p][k].nodes[node]
	}
}
