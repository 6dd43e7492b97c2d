package pde

import (
	"math"
	"math/rand/v2"

	"github.com/sglscv/sglscv/internal/spec"
)

// probes returns the centre of the law and some far corners of it: all of
// them for up to three parameters, and eight otherwise.
func probes(parameters []spec.Parameter) [][]float64 {
	unbounded := 0
	for _, p := range parameters {
		if p.Distribution == spec.Normal || p.Distribution == spec.LogNormal {
			unbounded++
		}
	}
	// The unbounded parameters together lie four standard deviations out.
	deviations := 4 / math.Sqrt(float64(max(1, unbounded)))
	at := func(side func(i int) float64) []float64 {
		y := make([]float64, len(parameters))
		for i, p := range parameters {
			switch p.Distribution {
			case spec.Normal:
				y[i] = p.Mean + side(i)*deviations*p.StdDev
			case spec.LogNormal:
				y[i] = math.Exp(p.Mu + side(i)*deviations*p.Sigma)
			default:
				// The very ends have probability zero, and a coefficient may vanish there.
				y[i] = p.Min + (p.Max-p.Min)*(1+0.999*side(i))/2
			}
		}
		return y
	}
	ys := [][]float64{at(func(int) float64 { return 0 })}
	if len(parameters) == 0 {
		return ys
	}
	for corner := range uint64(1) << min(len(parameters)-1, 2) {
		random := rand.NewPCG(corner, 0)
		signs := make([]float64, len(parameters))
		for i := range signs {
			bit := corner >> i & 1
			if i > 2 && corner > 0 {
				bit = random.Uint64() >> 63
			}
			signs[i] = 1 - 2*float64(bit)
		}
		ys = append(ys, at(func(i int) float64 { return signs[i] }), at(func(i int) float64 { return -signs[i] }))
	}
	return ys
}
