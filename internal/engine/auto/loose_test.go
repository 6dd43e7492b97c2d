package auto_test

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/spec"
)

const rodCells = 40

// rod heats −(k z′)′ + 30 z = Σ u[i] sin(iπx) towards z = 1, where log k has a
// mode for each y. Its cheaper levels stop the conjugate gradient method early.
type rod struct {
	residuals [3]float64
	level     int
}

func (r rod) Describe() spec.Description { return gains{}.Describe() }

func (r rod) Level(k int) spec.Model {
	r.level = k
	return r
}

func (r rod) Evaluate(_ context.Context, u, y, gradient []float64) (float64, error) {
	const h = 1.0 / rodCells
	k, source := make([]float64, rodCells), make([]float64, rodCells-1)
	for c := range k {
		for j := range y {
			k[c] += 0.5 * y[j] * math.Cos(float64(j)*math.Pi*h*(float64(c)+0.5)) / float64(1+j)
		}
		k[c] = math.Exp(k[c])
	}
	shape := func(i, node int) float64 { return 50 * float64(1+i*i) * math.Sin(float64((i+1)*(node+1))*math.Pi*h) }
	for node := range source {
		for i := range u {
			source[node] += u[i] * shape(i, node)
		}
	}
	misfit := r.solve(k, source)
	floats.AddConst(-1, misfit)
	clear(gradient)
	for node, adjoint := range r.solve(k, misfit) {
		for i := range u {
			gradient[i] += h * adjoint * shape(i, node)
		}
	}
	return h * floats.Dot(misfit, misfit) / 2, nil
}

func (r rod) solve(k, b []float64) []float64 {
	n := len(b)
	z, image, residual, direction := make([]float64, n), make([]float64, n), slices.Clone(b), slices.Clone(b)
	for squared := floats.Dot(b, b); math.Sqrt(squared) > r.residuals[r.level]*floats.Norm(b, 2); {
		for i, d := range direction {
			image[i] = (30 + (k[i]+k[i+1])*rodCells*rodCells) * d
			if i > 0 {
				image[i] -= k[i] * rodCells * rodCells * direction[i-1]
			}
			if i < n-1 {
				image[i] -= k[i+1] * rodCells * rodCells * direction[i+1]
			}
		}
		length := squared / floats.Dot(direction, image)
		floats.AddScaled(z, length, direction)
		floats.AddScaled(residual, -length, image)
		next := floats.Dot(residual, residual)
		floats.AddScaledTo(direction, residual, next/squared, direction)
		squared = next
	}
	return z
}

func TestALooseSolverSavesWorkUntilItsNoiseMatters(t *testing.T) {
	model := rod{residuals: [3]float64{1e-12, 1e-3, 1e-2}}
	for _, c := range []struct {
		tolerance, mostWork float64
		noisy               bool
	}{{1e-3, 0.4, false}, {1e-5, 1.15, true}} {
		s := levelSettings(1)
		s.Multilevel, s.Tolerance = engine.MultilevelOff, c.tolerance
		single := minimizeOn(t, model, s)
		s.Multilevel, s.Reference = engine.MultilevelAuto, single.Control
		r := minimizeOn(t, model, s)
		if r.Status != engine.Converged || r.Error > c.tolerance || r.Work > c.mostWork*single.Work || strings.Contains(notes(r), "too roughly") != c.noisy {
			t.Errorf("%s at %g with the error %g after the work %g, and %g on one level: %q", r.Status, c.tolerance, r.Error, r.Work, single.Work, r.Notes)
		}
	}
}
