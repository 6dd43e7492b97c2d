package pde

import (
	"math"
	"strings"
	"testing"

	"github.com/sglscv/sglscv/internal/spec"
)

// A weak diffusion and a unit reaction make the state equal to the source, which shows the field.
const fieldAsState = `
mesh: {cells: 12}
parameters: [{name: shift, distribution: normal, mean: 0, stddev: 1}]
fields:
  - {name: first, covariance: exponential, length: 1, modes: 2, distribution: uniform}
  - {name: f, covariance: gaussian, length: 0.7, mean: 3, stddev: 0.5, modes: 20}
equation: {diffusion: 1e-14 * exp(first), reaction: 1, source: f + shift}
boundary: []
objective: {beta: 1}
`

func TestAFieldHasItsMeanAndCovariance(t *testing.T) {
	m := load(t, write(t, fieldAsState))
	d := m.Describe()
	if len(d.Parameters) != 23 || d.Parameters[3] != (spec.Parameter{Name: "f[1]", Distribution: spec.Normal, StdDev: 1}) ||
		d.Parameters[2] != (spec.Parameter{Name: "first[2]", Distribution: spec.Uniform, Min: -math.Sqrt(3), Max: math.Sqrt(3)}) {
		t.Fatalf("parameters %v", d.Parameters)
	}
	const p, q = 3*13 + 3, 3*13 + 9 // half a unit apart
	u, y := make([]float64, d.Size), make([]float64, 23)
	if mean := state(t, m, u, y)[p]; math.Abs(mean-3) > 1e-9 {
		t.Errorf("the mean is %v, want 3", mean)
	}
	var variance, covariance float64
	for k := 3; k < 23; k++ {
		clear(y)
		y[k] = 1
		z := state(t, m, u, y)
		variance, covariance = variance+(z[p]-3)*(z[p]-3), covariance+(z[p]-3)*(z[q]-3)
	}
	if want := 0.25 * math.Exp(-0.25/(2*0.49)); math.Abs(variance-0.25) > 0.003 || math.Abs(covariance-want) > 0.003 {
		t.Errorf("variance %v and covariance %v, want 0.25 and %v", variance, covariance, want)
	}
	if notes := strings.Join(m.Notes(), "\n"); !strings.Contains(notes, "p.yaml:6: fields[2]: the 20 modes of f keep 99.9") || !strings.Contains(notes, "modes of first keep") {
		t.Errorf("notes %q", notes)
	}
}
