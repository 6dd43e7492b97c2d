package fem

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sglscv/sglscv/internal/numeric/draw"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/text/expr"
)

// This file finds how likely a coefficient is to break its rule. It works with
// normal scores s, in which the law is a standard normal one, as the first-order
// reliability method does (Hasofer and Lind, 1974).
const (
	// reach is how many standard deviations out it looks: a probability of 1e-12.
	reach = 7.0
	// tailSites of a coefficient stand for all, so that the cost is the same on any mesh.
	tailSites = 256
	// tailDraws around the nearest failure give its probability to about a tenth.
	tailDraws = 1000
)

// requirement is a condition on y.
type requirement struct {
	check func(y []float64) error
	// values, unless nil, must stay above 0 for the check to pass.
	values func(y []float64) []float64
	// single says that it depends on one parameter.
	single bool
}

// requirements lists those of the coefficients that depend on y.
func (b *builder) requirements(d *diffusion) (list []requirement) {
	storage := new(buffer)
	for _, c := range b.compiled {
		if !c.Expr.UsesParameters() {
			continue
		}
		few := *c
		few.sites = c.sites.thinned(tailSites)
		if !c.Expr.UsesCoordinates() {
			few.sites = c.sites.thinned(1)
		}
		var err error
		few.array, err = expr.Compile(c.Expr, b.pointsAt(few.sites))
		if err != nil {
			continue
		}
		r := requirement{check: func(y []float64) error { return few.check(y, storage) }, single: len(c.Expr.Parameters()) == 1}
		if c.rule != anySign {
			r.values = func(y []float64) []float64 {
				values, _ := few.eval(y, storage) // they are wanted even if they break the rule
				return slices.Clone(values)
			}
		}
		list = append(list, r)
	}
	if d.varies && d.full && (d.materials != nil || d.cells.Len()*b.Law.Len() <= 1_000_000) {
		values := new(diffusionValues)
		list = append(list, requirement{check: func(y []float64) error { return d.check(values, y, storage) }})
	}
	return list
}

// tails searches a law.
type tails struct {
	law *poly.Joint
	// centre, near, low and high are the law's coordinates at the scores 0, 1, -reach and reach.
	centre, near, low, high []float64
}

func newTails(law *poly.Joint) *tails {
	t := &tails{law: law}
	at := func(score float64) []float64 { return t.coordinates(slices.Repeat([]float64{score}, law.Len())) }
	t.centre, t.near, t.low, t.high = at(0), at(1), at(-reach), at(reach)
	return t
}

func (t *tails) coordinates(scores []float64) []float64 {
	unit := make([]float64, len(scores))
	for i, s := range scores {
		unit[i] = distuv.UnitNormal.CDF(min(max(s, -reach), reach))
	}
	t.law.FromUnit(unit)
	return unit
}

func (t *tails) at(scores []float64) []float64 { return t.law.ToY(t.coordinates(scores)) }

// moved returns y at the centre, but for one coordinate that is taken from other.
func (t *tails) moved(i int, other []float64) []float64 {
	coordinates := slices.Clone(t.centre)
	coordinates[i] = other[i]
	return t.law.ToY(coordinates)
}

// directions returns unit vectors along which a requirement may fail: the axes
// on which it does, and the steepest way down for the value that is nearest to 0.
func (t *tails) directions(r requirement) (list [][]float64) {
	n := t.law.Len()
	for i := range n {
		for side, end := range [][]float64{t.low, t.high} {
			if r.check(t.moved(i, end)) != nil {
				axis := make([]float64, n)
				axis[i] = float64(2*side - 1)
				list = append(list, axis)
			}
		}
	}
	if r.values == nil || r.single {
		return list
	}
	values := r.values(t.law.ToY(t.centre))
	falls := make([]float64, len(values)*n)
	for i := range n {
		for site, value := range r.values(t.moved(i, t.near)) {
			falls[site*n+i] = values[site] - value
		}
	}
	var steepest []float64
	most := 0.0
	for site, value := range values {
		fall := falls[site*n:][:n]
		if size := floats.Norm(fall, 2); size > most*value {
			steepest, most = floats.ScaleTo(fall, 1/size, fall), size/value
		}
	}
	if steepest != nil {
		list = append(list, steepest)
	}
	return list
}

// failure returns the probability that a requirement fails, and a y not far
// beyond where it begins to. The y is nil if it finds none.
func (t *tails) failure(r requirement) (probability float64, y []float64) {
	var nearest []float64
	least := math.Inf(1)
	for _, direction := range t.directions(r) {
		along := func(distance float64) []float64 { return floats.ScaleTo(slices.Clone(direction), distance, direction) }
		inside, outside := 0.0, reach
		if r.check(t.at(along(outside))) == nil {
			continue
		}
		for outside-inside > 1e-3 {
			if middle := (inside + outside) / 2; r.check(t.at(along(middle))) == nil {
				inside = middle
			} else {
				outside = middle
			}
		}
		probability += distuv.UnitNormal.CDF(-outside)
		if outside < least {
			least, nearest = outside, along(outside)
		}
	}
	if nearest == nil {
		return 0, nil
	}
	if !r.single || r.check(t.law.ToY(t.centre)) != nil {
		probability = t.sampleAround(nearest, r)
	}
	return probability, t.at(nearest)
}

// sampleAround estimates the probability of failure by importance sampling, with the standard normal law shifted to a point.
func (t *tails) sampleAround(point []float64, r requirement) float64 {
	random, scores, sum := draw.Source(0, 0, 0), make([]float64, len(point)), 0.0
	for range tailDraws {
		for i, centre := range point {
			scores[i] = centre + random.NormFloat64()
		}
		if r.check(t.at(scores)) != nil {
			sum += math.Exp(floats.Dot(point, point)/2 - floats.Dot(point, scores))
		}
	}
	return min(1, sum/tailDraws)
}

// noteTails warns of the likeliest y at which a coefficient breaks its rule, and reports whether there is one.
func (b *builder) noteTails(d *diffusion) bool {
	t, most := newTails(b.Law), 0.0
	var fault error
	var at []float64
	for _, r := range b.requirements(d) {
		if probability, y := t.failure(r); y != nil && probability > most {
			most, fault, at = probability, r.check(y), y
		}
	}
	if fault != nil {
		b.noteFailure(fault, at, most)
	}
	return fault != nil
}
