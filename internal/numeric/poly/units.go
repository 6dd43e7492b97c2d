package poly

import "math"

// units maps the standardized variable to the parameter's own value and back.
type units interface {
	toY(t float64) float64
	toT(y float64) float64
}

// interval maps [-1, 1] to [low, high].
type interval struct{ low, high float64 }

func (u interval) toY(t float64) float64 { return clamp(u.low+(u.high-u.low)*((t+1)/2), u.low, u.high) }
func (u interval) toT(y float64) float64 { return clamp((y-u.low)/(u.high-u.low)*2-1, -1, 1) }

// linear has y = centre + spread t, kept within [low, high].
type linear struct{ centre, spread, low, high float64 }

func (u linear) toY(t float64) float64 { return clamp(u.centre+u.spread*t, u.low, u.high) }
func (u linear) toT(y float64) float64 { return (y - u.centre) / u.spread }

// logarithmic has log y = centre + spread t, with y kept within [low, high].
type logarithmic linear

func (u logarithmic) toY(t float64) float64 {
	return clamp(math.Exp(u.centre+u.spread*t), u.low, u.high)
}
func (u logarithmic) toT(y float64) float64 { return (math.Log(y) - u.centre) / u.spread }

// power has y = scale (centre + spread t)^exponent, which is positive.
type power struct{ centre, spread, scale, exponent float64 }

func (u power) toY(t float64) float64 {
	y := u.scale * math.Pow(max(u.centre+u.spread*t, 0), u.exponent)
	return clamp(y, math.SmallestNonzeroFloat64, math.MaxFloat64)
}

func (u power) toT(y float64) float64 {
	return (math.Pow(y/u.scale, 1/u.exponent) - u.centre) / u.spread
}

// byScore has the normal score of y for t.
type byScore struct{ shape }

func (u byScore) toY(t float64) float64 { return u.at(t) }
func (u byScore) toT(y float64) float64 { return clamp(u.score(y), -farthestScore, farthestScore) }
