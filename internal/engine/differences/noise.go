package differences

import (
	"context"
	"math"
	"slices"
)

const (
	maxLines = 6
	// firstSpacing, relative to each entry's size, is long enough to change a cost
	// that is printed with six digits, and short enough for it to be a low polynomial.
	firstSpacing = 1e-4
	// lastSpacing is where a cost that never changes is taken to be constant.
	lastSpacing = 1e4
	rounding    = 0x1p-53
)

// positions along a line, whose nine costs give the noise to a factor of about 2.
// They are uneven, since at even ones a rounded straight line is often exactly straight.
var positions = [...]float64{0, 1.1317, 1.8923, 3.2741, 3.9659, 5.3187, 6.1033, 6.8471, 8.2269}

// noise is the standard deviation of the error in costs of a certain size.
type noise struct {
	level, cost float64
	// spacing is that at which it showed, which corrects the guess of the entries' sizes.
	spacing float64
}

func (n noise) relative() float64 {
	if n.cost == 0 {
		return rounding
	}
	return max(rounding, n.level/n.cost)
}

// at takes a larger cost to have as many good digits, and at least three.
func (n noise) at(cost float64) float64 {
	return max(n.level, min(n.relative(), 1e-3)*cost, math.SmallestNonzeroFloat64)
}

// measureNoise follows ECnoise, of Moré and Wild, "Estimating computational
// noise" (2011). It spaces its points further if costs repeat, and closer if their
// differences are all smooth. The user's own figure replaces it.
func (p *prober) measureNoise(ctx context.Context) (noise, error) {
	found := noise{p.description.Noise, math.Abs(p.centre), firstSpacing}
	if found.level > 0 || len(p.free) == 0 {
		return found, nil
	}
	for line, spacing := 0, firstSpacing; line < maxLines && spacing <= lastSpacing; line++ {
		g, err := p.costs(ctx, p.line(spacing))
		if err != nil {
			return found, err
		}
		if g == nil {
			spacing /= 100
			continue
		}
		g = slices.Insert(g, 0, p.centre)
		distinct := len(slices.Compact(slices.Clone(g)))
		if distinct == 1 {
			spacing *= 100
			continue
		}
		level, settled := noiseLevel(g)
		found = noise{level, largest(g), spacing}
		switch {
		case distinct < len(g)/2:
			spacing *= 10
		case !settled:
			spacing /= 30
		default:
			return found, nil
		}
	}
	return found, nil
}

// line returns points that lead away from u, within the bounds.
func (p *prober) line(spacing float64) [][]float64 {
	points := make([][]float64, len(positions)-1)
	for k := range points {
		points[k] = slices.Clone(p.u)
	}
	for k, i := range p.free {
		guess, longest := p.size(k)
		// Multiples of the golden ratio keep the entries' effects from cancelling.
		_, share := math.Modf(float64(i+1) * math.Phi)
		step := min(spacing*guess, longest) * (1 + share) / 2
		if _, upper := p.bounds(i); p.u[i]+positions[len(points)]*step > upper {
			step = -step
		}
		for j := range points {
			points[j][i] += positions[j+1] * step
		}
	}
	return points
}

// noiseLevel takes the root mean square σₖ of the divided differences of each
// order k. It has settled at the first order whose differences change sign and
// whose σ is within a factor of 4 of the next two.
func noiseLevel(g []float64) (level float64, settled bool) {
	var (
		levels      []float64
		changesSign []bool
	)
	for order := 1; order < len(g)-1; order++ {
		d, norm := make([]float64, len(g)-order), 0.0
		for j := range d {
			d[j] = dividedDifference(positions[j:j+order+1], g[j:j+order+1])
			norm = math.Hypot(norm, d[j])
		}
		levels = append(levels, max(norm/math.Sqrt(float64(len(d))), rounding*largest(g)))
		changesSign = append(changesSign, slices.Min(d) <= 0 && slices.Max(d) >= 0)
	}
	for k := range len(levels) - 2 {
		if next := levels[k : k+3]; changesSign[k] && slices.Max(next) <= 4*slices.Min(next) {
			return levels[k], true
		}
	}
	return slices.Min(levels), false
}

// dividedDifference is Σ wⱼ gⱼ / ‖w‖ for wⱼ = 1 / Πₖ≠ⱼ (xⱼ - xₖ). It is 0 for a
// polynomial of lower degree, and has the variance of independent errors in g.
func dividedDifference(x, g []float64) float64 {
	sum, norm := 0.0, 0.0
	for j := range x {
		weight := 1.0
		for k := range x {
			if k != j {
				weight /= x[j] - x[k]
			}
		}
		sum, norm = sum+weight*(g[j]-g[0]), math.Hypot(norm, weight)
	}
	return sum / norm
}
