package main

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sglscv/sglscv/internal/outside/check"
	"github.com/sglscv/sglscv/optimizer"
	"github.com/sglscv/sglscv/oracle"
)

// exactPlan solves the normal equations, whose entries are sums of the means of
// exp(-n leak). The temperature outside enters only through its mean.
func exactPlan(t *testing.T) []float64 {
	t.Helper()
	decay := func(n int) float64 {
		if n == 0 {
			return 1
		}
		return (math.Exp(-0.1*float64(n)) - math.Exp(-0.3*float64(n))) / (0.2 * float64(n))
	}
	matrix, load := mat.NewDense(hours, hours, nil), make([]float64, hours)
	for i := range hours {
		matrix.Set(i, i, price)
		for hour := i; hour < hours; hour++ {
			load[i] += (comfort-5)*decay(hour-i) - (morning-5)*decay(2*hour-i+1)
			for j := 0; j <= hour; j++ {
				matrix.Set(i, j, matrix.At(i, j)+decay(2*hour-i-j))
			}
		}
	}
	var u mat.VecDense
	if err := u.SolveVec(matrix, mat.NewVecDense(hours, load)); err != nil {
		t.Fatal(err)
	}
	return u.RawVector().Data
}

func TestThePlanIsTheClosedFormMinimizer(t *testing.T) {
	result, err := plan(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	exact := exactPlan(t)
	relative := floats.Distance(result.Control, exact, 2) / floats.Norm(exact, 2)
	t.Logf("relative error %.1e after %d gradients", relative, result.Evaluations)
	if result.Status != optimizer.Converged || relative > 1e-5 {
		t.Errorf("the run is %s", result.Status)
	}
}

func TestTheModelPassesTheCheck(t *testing.T) {
	var findings strings.Builder
	summary, err := check.Local(t.Context(), oracle.Local(room{}, 2), check.Options{Found: func(f check.Finding) { check.Print(&findings, f) }})
	if err != nil || summary.Failures+summary.Warnings > 0 {
		t.Errorf("%v\n%s", err, &findings)
	}
}
