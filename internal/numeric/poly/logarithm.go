package poly

import "math"

// Logarithmic returns the same parameter's law in a variable that is affine in
// log y, or nil if t already is, or unless y lies between two positive bounds. Powers of y are entire
// functions of that variable, however near 0 the lower bound is.
func (l *Law) Logarithmic() *Law {
	least, greatest := l.Support()
	low, high := l.ToY(least), l.ToY(greatest)
	if _, already := l.units.(logarithmic); already || !(low > 1e-100*high) || math.IsInf(greatest-least, 0) {
		return nil
	}
	u := logarithmic{math.Log(low*high) / 2, math.Log(high/low) / 2, low, high}
	return newStieltjesLaw(converted{l.whole, l.units, u}, u, false, -1, 1)
}

// converted is a shape in other units.
type converted struct {
	shape
	from, to units
}

func (c converted) at(z float64) float64    { return c.to.toT(c.from.toY(c.shape.at(z))) }
func (c converted) score(t float64) float64 { return c.shape.score(c.from.toT(c.to.toY(t))) }
