package families

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// solveRod solves −(k z′)′ + c z = f on [0, 1] with z = 0 at both ends, by finite
// differences and Thomas's algorithm. k has an entry for each cell, one more than f.
func solveRod(k []float64, c float64, f []float64) []float64 {
	n, h2 := len(f), 1/float64(len(k)*len(k))
	z, upper := make([]float64, n), make([]float64, n)
	for i := range n {
		pivot, right := k[i]+k[i+1]+c*h2, f[i]*h2
		if i > 0 {
			pivot, right = pivot-k[i]*upper[i-1], right+k[i]*z[i-1]
		}
		upper[i], z[i] = k[i+1]/pivot, right/pivot
	}
	for i := n - 2; i >= 0; i-- {
		z[i] += upper[i] * z[i+1]
	}
	return z
}

// rodCoefficients give the conductivities of a rod's two halves, its reaction and its source.
type rodCoefficients func(y []float64) (left, right, reaction, source float64)

// heatedRod tracks a random target with a source at every node: quadratic in the
// control, with curvatures from 1e-2 down to beta.
func heatedRod(r random, laws []law, at rodCoefficients) *Problem {
	n, beta := r.count(4, 24), r.logUniform(1e-6, 1e-3)
	target, wave, height := make([]float64, n), r.between(2, 9), r.between(0.2, 2)
	for i := range target {
		s := float64(i+1) / float64(n+1)
		target[i] = 0.1 * (math.Sin(math.Pi*s) + height*s*(1-s)*math.Cos(wave*s))
	}
	p := &Problem{size: n, laws: laws}
	if r.chance(0.5) {
		p.mass = 1 / float64(n)
	}
	p.cost = func(x, y, gradient []float64) float64 {
		left, right, reaction, source := at(y)
		k, f := filled(n+1, right), filled(n, source)
		copy(k, filled(n/2, left))
		floats.Add(f, x)
		misfit := solveRod(k, reaction, f)
		floats.Sub(misfit, target)
		floats.AddScaledTo(gradient, solveRod(k, reaction, misfit), beta, x)
		return (floats.Dot(misfit, misfit) + beta*floats.Dot(x, x)) / 2
	}
	return p
}

// designedRod chooses each cell's stiffness(x), to track a deflection under a random load.
func designedRod(r random, stiffness func(x float64) (k, slope float64)) *Problem {
	n, beta, height := r.count(4, 12), r.logUniform(1e-5, 1e-3), r.between(0.15, 0.4)
	p := &Problem{size: n, laws: []law{normal(0, r.between(0.05, 0.25)), uniform(0.8, 1.2)}}
	p.cost = func(x, y, gradient []float64) float64 {
		k, slopes := make([]float64, n), make([]float64, n)
		for i := range k {
			field := math.Exp(y[0] * math.Cos(math.Pi*(float64(i)+0.5)/float64(n)))
			k[i], slopes[i] = stiffness(x[i])
			k[i], slopes[i] = field*k[i], field*slopes[i]
		}
		z, misfit := solveRod(k, 0, filled(n-1, y[1])), make([]float64, n-1)
		for i := range misfit {
			s := float64(i+1) / float64(n)
			misfit[i] = z[i] - height*s*(1-s)*(1+s/2)
		}
		adjoint := append(solveRod(k, 0, misfit), 0)
		z = append(z, 0)
		for i := range gradient {
			dz, dp := z[i], adjoint[i]
			if i > 0 {
				dz, dp = dz-z[i-1], dp-adjoint[i-1]
			}
			gradient[i] = beta*x[i] - slopes[i]*dz*dp*float64(n*n)
		}
		return (floats.Dot(misfit, misfit) + beta*floats.Dot(x, x)) / 2
	}
	return p
}
