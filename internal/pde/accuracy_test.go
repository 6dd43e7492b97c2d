package pde

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"

	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/table"
)

// everything makes each key depend on x and y in a way that cannot be separated.
const everything = `
constants: {cells: 6}
mesh: {cells: cells}
parameters:
  - {name: a, distribution: uniform, min: 0, max: 1}
  - {name: b, distribution: normal, mean: 1, stddev: 0.1}
equation:
  diffusion: exp(a*x1 - b*x2)
  velocity: [sin(a + x2), cos(b*x1)]
  reaction: (x1 - a)^2
  source: cos(b*x1*x2)
  control: tanh(x1 - a)
boundary:
  - {where: left, dirichlet: sin(a + x2)}
  - {where: top, flux: exp(b*x1)}
  - {where: right, robin: {coefficient: exp(a*x2), value: cos(b + x2)}}
objective:
  target: sin(a*x1 + x2)
  weight: (x2 - a)^2
  beta: 1e-3
`

// halves has a control by region, on a mesh wide enough to reach past the band
// of nodes on which its projection is solved.
const halves = `
mesh: {file: strip.msh}
parameters: [{name: a, distribution: uniform, min: 1, max: 2}]
equation: {diffusion: 1, reaction: 1, source: 1, control: {1: a, 2: -2}}
boundary: []
objective: {beta: 1e-3, weight: {1: 1, 2: a}}
`

// writeStrip writes a problem beside a row of squares, the left half in group
// 1 and the right in group 2, with the left end as curve 3. A gap parts the halves.
func writeStrip(t *testing.T, text string, squares int, gap bool) string {
	var nodes, elements []string
	for i := range squares + 2 {
		nodes = append(nodes, fmt.Sprintf("%d %d 0 0", 2*i+1, i), fmt.Sprintf("%d %d 1 0", 2*i+2, i))
	}
	for i := range squares {
		group, n := 1+2*i/squares, 2*i+1
		if gap && group == 2 {
			n += 2
		}
		elements = append(elements,
			fmt.Sprintf("%d 2 2 %d %[2]d %d %d %d", 2*i+1, group, n, n+2, n+3),
			fmt.Sprintf("%d 2 2 %d %[2]d %d %d %d", 2*i+2, group, n, n+3, n+1))
	}
	elements = append(elements, fmt.Sprint(2*squares+1, " 1 2 3 3 1 2"))
	path := write(t, text)
	writeBeside(t, path, "strip.msh", fmt.Sprintf("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n%d\n%s\n$EndNodes\n$Elements\n%d\n%s\n$EndElements\n",
		len(nodes), strings.Join(nodes, "\n"), len(elements), strings.Join(elements, "\n")))
	return path
}

func randomVector(seed uint64, size int) []float64 {
	random, v := rand.New(rand.NewPCG(seed, 0)), make([]float64, size)
	for i := range v {
		v[i] = random.NormFloat64()
	}
	return v
}

// someY is off the centre of the law, and inside its support.
func someY(m *Model) []float64 {
	ys := samples(must(poly.NewJoint(m.Describe())))
	y := floats.ScaleTo(make([]float64, len(ys[0])), 0.6, ys[0])
	floats.AddScaled(y, 0.4, ys[len(ys)-1])
	return y
}

func state(t *testing.T, m *Model, u, y []float64) []float64 {
	t.Helper()
	z := make([]float64, spec.StateSize(m.Describe()))
	if err := m.State(t.Context(), u, y, z); err != nil {
		t.Fatal(err)
	}
	return z
}

func atNodes(m *Model, f func(x1, x2 float64) float64) []float64 {
	values := make([]float64, m.Describe().Size)
	for i, x := range m.Describe().Nodes {
		values[i] = f(x[0], x[1])
	}
	return values
}

func models(t *testing.T) map[string]*Model {
	return map[string]*Model{
		"contaminant": load(t, "contaminant"), "diffusion": load(t, "diffusion"), "diffusion-eigen": load(t, "diffusion-eigen"),
		"field20": load(t, problems+"field20.yaml"), "plate": load(t, problems+"plate.yaml"),
		"everything": load(t, write(t, everything)), "halves": load(t, writeStrip(t, halves, 100, false)),
		"no unknowns": load(t, "contaminant", "cells=1"), "one unknown": load(t, "contaminant", "cells=2"),
	}
}

func TestTaylorRemaindersAreOfSecondOrder(t *testing.T) {
	for name, m := range models(t) {
		d, y := m.Describe(), someY(m)
		u, direction := randomVector(1, d.Size), randomVector(2, d.Size)
		value, gradient := evaluate(t, m, u, y)
		slope := hilbert.New(d).Dot(gradient, direction)
		remainder := func(h float64) float64 {
			moved, _ := evaluate(t, m, floats.AddScaledTo(make([]float64, d.Size), u, h, direction), y)
			return moved - value - h*slope
		}
		for h := 1.0; h > 0.1; h /= 2 {
			if order := math.Log2(remainder(h) / remainder(h/2)); !(math.Abs(order-2) < 1e-6) {
				t.Errorf("%s: the remainder has order %v at h = %v", name, order, h)
			}
		}
	}
}

// The cost is quadratic, so central differences give every partial derivative exactly.
func TestGradientIsTheInverseMassTimesThePartialDerivatives(t *testing.T) {
	for _, m := range []*Model{load(t, write(t, everything)), load(t, writeStrip(t, halves, 100, false))} {
		d, y := m.Describe(), someY(m)
		u, want, got := make([]float64, d.Size), make([]float64, d.Size), make([]float64, d.Size)
		for i := range u {
			u[i] = 100
			above, _ := evaluate(t, m, u, y)
			u[i] = -100
			below, _ := evaluate(t, m, u, y)
			u[i], want[i] = 0, (above-below)/200
		}
		_, gradient := evaluate(t, m, u, y)
		hilbert.New(d).Apply(got, gradient)
		if !(relativeError(got, want) < 1e-12) {
			t.Errorf("relative error %v", relativeError(got, want))
		}
	}
}

func TestManufacturedSolutionConvergesAtSecondOrder(t *testing.T) {
	// With z = sin(2 x1 + 1) exp(x2) and diffusion a + x1 x2, the Laplacian is -3z.
	spell := strings.NewReplacer("Z1", "(2*cos(2*x1 + 1)*exp(x2))", "Z", "(sin(2*x1 + 1)*exp(x2))", "K", "(a + x1*x2)").Replace
	const text = `
constants: {cells: 8}
mesh: {cells: cells}
parameters: [{name: a, distribution: uniform, min: 1, max: 2}]
equation:
  diffusion: K
  velocity: [a*x2, -x1^2]
  reaction: 1 + a*x1
  control: 2 + x2
  source: 3*K*Z - x2*Z1 - x1*Z + a*x2*Z1 - x1^2*Z + (1 + a*x1)*Z - (2 + x2)*cos(x1)
objective: {beta: 1}
boundary: `
	normal := map[string]string{"left": "-K*Z1", "right": "K*Z1", "bottom": "-K*Z", "top": "K*Z"}
	conditions := map[rune]string{'d': "dirichlet: Z", 'f': "flux: N", 'r': "robin: {coefficient: a + x1 + x2, value: Z + N/(a + x1 + x2)}"}
	for _, kinds := range []string{"dddd", "ffff", "rrrr", "dfrf", "rdfd"} {
		boundary := ""
		for i, side := range []string{"left", "right", "bottom", "top"} {
			boundary += fmt.Sprintf("\n  - {where: %s, %s}", side, strings.ReplaceAll(conditions[rune(kinds[i])], "N", normal[side]))
		}
		path := write(t, spell(text+boundary))
		var errors []float64
		for _, cells := range []string{"cells=8", "cells=16", "cells=32"} {
			m := load(t, path, cells)
			z := state(t, m, atNodes(m, func(x1, _ float64) float64 { return math.Cos(x1) }), []float64{1.3})
			exact := atNodes(m, func(x1, x2 float64) float64 { return math.Sin(2*x1+1) * math.Exp(x2) })
			errors = append(errors, hilbert.New(m.Describe()).Distance(z, exact))
		}
		if order := math.Log2(errors[1] / errors[2]); !(math.Abs(order-2) < 0.05 && errors[2] < 5e-3) {
			t.Errorf("boundary kinds %s: errors %v, order %v", kinds, errors, order)
		}
	}
}

// For a target that is an eigenfunction of eigenvalue λ, the minimizer is
// λ E[1/κ] / (E[1/κ²] + β λ²) times the target (Nobile, Raviola and Schaeffer, section 4.1).
func closedForm(eigenvalue float64) float64 {
	const a, b, beta = 0.01, 1.0, 1e-4
	first, second := (1/a-1/b)/math.Log(b/a), (1/(a*a)-1/(b*b))/(2*math.Log(b/a))
	return eigenvalue * first / (second + beta*eigenvalue*eigenvalue)
}

func meanGradient(t *testing.T, m *Model, u []float64) []float64 {
	ys, weights, mean := make([]float64, 30), make([]float64, 30), make([]float64, len(u))
	quad.Legendre{}.FixedLocations(ys, weights, -1, 1)
	for i, y := range ys {
		_, gradient := evaluate(t, m, u, []float64{y})
		floats.AddScaled(mean, weights[i]/2, gradient)
	}
	return mean
}

func TestClosedFormMinimizerOfTheDiscreteProblem(t *testing.T) {
	m := load(t, "diffusion-eigen")
	d := m.Describe()
	target := must(table.Control(d).Read(problems + "diffusion-eigen-target.csv"))
	// The eigenvalue is the Rayleigh quotient; on this mesh the stiffness is the five-point stencil.
	energy := 0.0
	for i, z := range target {
		if i%9 < 8 && i/9 < 8 {
			right, up := target[i+1]-z, target[i+9]-z
			energy += right*right + up*up
		}
	}
	space := hilbert.New(d)
	best := floats.ScaleTo(make([]float64, d.Size), closedForm(energy/space.Dot(target, target)), target)
	if ratio := space.Norm(meanGradient(t, m, best)) / space.Norm(meanGradient(t, m, make([]float64, d.Size))); !(ratio < 1e-13) {
		t.Errorf("the mean gradient at the closed form is %v of that at 0", ratio)
	}
	if e := relativeError(best, must(table.Control(d).Read(references+"diffusion-eigen.minimizer.csv"))); !(e < 1e-10) {
		t.Errorf("the closed form is %v from the reference", e)
	}
}

func TestClosedFormMinimizerIsTheLimitOfFineMeshes(t *testing.T) {
	residual := func(cells string) float64 {
		m := load(t, "diffusion", cells)
		best := atNodes(m, func(x1, x2 float64) float64 {
			return closedForm(2*math.Pi*math.Pi) * math.Sin(math.Pi*x1) * math.Sin(math.Pi*x2)
		})
		return hilbert.New(m.Describe()).Norm(meanGradient(t, m, best))
	}
	if order := math.Log2(residual("cells=16") / residual("cells=32")); !(math.Abs(order-2) < 0.05) {
		t.Errorf("the mean gradient at the closed form falls with order %v", order)
	}
}

// Layers in series have a piecewise linear solution, which P1 elements hold exactly.
func TestContrastOfAMillion(t *testing.T) {
	m := load(t, write(t, `
mesh: {cells: 64}
parameters: [{name: k, distribution: lognormal, mu: 0, sigma: 1}]
equation: {diffusion: (x1 < 0.25) + k*(x1 > 0.25)*(x1 < 0.75) + (x1 > 0.75)}
boundary: [{where: left, dirichlet: 0}, {where: right, dirichlet: 1}]
objective: {beta: 1}`))
	for _, k := range []float64{1e6, 1e-6} {
		resistance := func(x float64) float64 { return min(x, 0.25) + min(max(x-0.25, 0), 0.5)/k + max(x-0.75, 0) }
		exact := atNodes(m, func(x1, _ float64) float64 { return resistance(x1) / resistance(1) })
		// Rounding the entries alone costs about 1e-16 × contrast × cells².
		if e := relativeError(state(t, m, make([]float64, len(exact)), []float64{k}), exact); !(e < 1e-7) {
			t.Errorf("contrast %v: relative error %v", k, e)
		}
	}
}

// A linear state is exact at any Péclet number, though the matrix is far from diagonally dominant.
func TestStrongAdvection(t *testing.T) {
	m := load(t, write(t, `
mesh: {cells: 48}
parameters: [{name: k, distribution: lognormal, mu: -10, sigma: 1}]
equation: {diffusion: k, velocity: [1 + x2, 0.5 - x1], source: 2*(1 + x2) - 3*(0.5 - x1)}
boundary: [{where: all, dirichlet: 2*x1 - 3*x2}]
objective: {beta: 1e-4}`))
	exact := atNodes(m, func(x1, x2 float64) float64 { return 2*x1 - 3*x2 })
	space, zero, direction := hilbert.New(m.Describe()), make([]float64, len(exact)), randomVector(3, len(exact))
	for _, k := range []float64{1e-2, 1e-4, 1e-7} {
		y := []float64{k}
		z := state(t, m, zero, y)
		if e := relativeError(z, exact); !(e < 1e-9) {
			t.Errorf("diffusion %v: relative error %v in the state", k, e)
		}
		// The adjoint solve must be the transpose of the state solve.
		_, gradient := evaluate(t, m, zero, y)
		change := floats.SubTo(make([]float64, len(z)), state(t, m, direction, y), z)
		if got, want := space.Dot(gradient, direction), space.Dot(z, change); !(math.Abs(got/want-1) < 1e-8) {
			t.Errorf("diffusion %v: the slope is %v, want %v", k, got, want)
		}
	}
}

// max(c, -99) is c, written so that it must be assembled cell by cell.
func TestStoredMatricesAgreeWithAssemblyForEachY(t *testing.T) {
	const text = `
mesh: {file: plate.msh}
parameters: [{name: a, distribution: uniform, min: 1, max: 2}, {name: b, distribution: uniform, min: 1, max: 2}]
equation:
  diffusion: {copper: "<2 + a*x1>", steel: "<a*x2 + b>"}
  velocity: ["<a - b*x1>", "<b*x2>"]
  reaction: <a*x1 + b>
  control: {copper: "<b*x1>", default: "<a + x2>"}
boundary: [{where: clamp, dirichlet: a*x2}]
objective: {target: 1, weight: "<a + x1>", beta: 1e-4}`
	stored := load(t, write(t, strings.NewReplacer("<", "", ">", "").Replace(text)))
	assembled := load(t, write(t, strings.NewReplacer("<", "max(", ">", ", -99)").Replace(text)))
	r := reference{U: randomVector(4, stored.Describe().Size), Y: []float64{1.2, 1.9}}
	r.Value, r.Gradient = evaluate(t, stored, r.U, r.Y)
	r.check(t, assembled)
}

func TestAMatrixThatYOnlyScalesIsScaledWithItsSign(t *testing.T) {
	text := edit(t, small, "dirichlet: 0", "dirichlet: x2")
	r := reference{U: randomVector(5, 9), Y: []float64{1.75}}
	r.Value, r.Gradient = evaluate(t, load(t, write(t, edit(t, text, "diffusion: rate", "diffusion: 0.8"))), r.U, r.Y)
	r.check(t, load(t, write(t, edit(t, text, "diffusion: rate", "diffusion: -1/(rate - 3)"))))
}
