package quadrature

import "github.com/sglscv/sglscv/internal/numeric/poly"

// line is a Gauss rule for one parameter.
type line struct{ nodes, weights []float64 }

func newLine(law *poly.Law, points int) line {
	nodes, weights := law.Gauss(points)
	return line{nodes, weights}
}

// tensor is the product of equally long lines. The first parameter runs fastest.
type tensor struct {
	lines        []line
	points, size int
}

func newTensor(laws []*poly.Law, points int) *tensor {
	r := &tensor{points: points, size: 1}
	for _, law := range laws {
		r.lines = append(r.lines, newLine(law, points))
		r.size *= points
	}
	return r
}

func (r *tensor) Len() int       { return r.size }
func (r *tensor) Positive() bool { return true }

func (r *tensor) Point(i int, t []float64) {
	for p, l := range r.lines {
		t[p] = l.nodes[i%r.points]
		i /= r.points
	}
}

func (r *tensor) Weight(i int) float64 {
	weight := 1.0
	for _, l := range r.lines {
		weight *= l.weights[i%r.points]
		i /= r.points
	}
	return weight
}
