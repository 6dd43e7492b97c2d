// Package families generates small random problems whose minimizers can be found
// without any of the optimizer's code, and scores runs on them.
package families

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/numeric/draw"
	"github.com/sglscv/sglscv/internal/spec"
)

// cost returns g(x, y) and sets its partial derivatives, in units in which x is about 1.
type cost func(x, y, gradient []float64) float64

// Problem is a spec.Model with a quadrature rule of its own.
type Problem struct {
	Family string
	// Tolerance, Rarest and MaxFailed are what to ask for.
	Tolerance, Rarest, MaxFailed float64

	aversion aversion
	size     int
	cost     cost
	laws     []law
	// table, if not nil, gives the first entries of y, and laws the others.
	table *spec.Scenarios
	// exact, if not nil, is the objective in closed form, which replaces the rule.
	exact func(x []float64) (value float64, gradient []float64)
	// levels are the cheaper versions of cost. The reference ignores them.
	levels []level
	// warm says that the start was placed by the minimizer.
	warm bool
	// mixing, if not nil, has orthonormal rows that reduce many standard normal
	// parameters to the few that laws describe.
	mixing [][]float64
	// start, lower and upper are in the units of x, and may be nil.
	start, lower, upper []float64
	// The oracle's control is x times units, and its cost is offset + g times costUnit.
	units            []float64
	costUnit, offset float64
	// mass, unless 0, is the weight of each entry in the inner product.
	mass float64
	// unsolvable, if not nil, marks the y that the reference leaves out.
	unsolvable func(y []float64) bool
	// fault, if not nil, may spoil or refuse an answer. The reference ignores it.
	fault func(x, y, gradient []float64, value *float64) error
}

// Describe implements spec.Model.
func (p *Problem) Describe() spec.Description {
	d := spec.Description{Name: p.Family, Size: p.size, Initial: p.toControl(p.start), Lower: p.toControl(p.lower), Upper: p.toControl(p.upper)}
	if p.table != nil {
		d.Scenarios, d.Parameters = p.table, slices.Repeat([]spec.Parameter{{Distribution: spec.Measured}}, len(p.table.Rows[0]))
	}
	for _, l := range p.levels {
		d.Levels = append(d.Levels, spec.Level{Cost: l.work})
	}
	for _, l := range p.laws {
		d.Parameters = append(d.Parameters, l.Parameter)
	}
	if p.mixing != nil {
		d.Parameters = slices.Repeat([]spec.Parameter{normal(0, 1).Parameter}, len(p.mixing[0]))
	}
	if p.mass > 0 {
		d.Mass, d.PartialDerivatives = &spec.Matrix{RowStart: []int32{0}}, true
		for i := range int32(p.size) {
			d.Mass.RowStart, d.Mass.Columns, d.Mass.Values = append(d.Mass.RowStart, i+1), append(d.Mass.Columns, i), append(d.Mass.Values, p.mass)
		}
	}
	return d
}

func (p *Problem) toControl(x []float64) []float64 {
	if x == nil {
		return nil
	}
	return floats.MulTo(make([]float64, p.size), x, p.units)
}

// Evaluate implements spec.Model.
func (p *Problem) Evaluate(_ context.Context, u, y, gradient []float64) (float64, error) {
	x := floats.DivTo(make([]float64, p.size), u, p.units)
	if p.mixing != nil {
		mixed := make([]float64, len(p.mixing))
		for k, row := range p.mixing {
			mixed[k] = floats.Dot(row, y)
		}
		y = mixed
	}
	clear(gradient)
	value := p.cost(x, y, gradient)
	if p.fault != nil {
		if err := p.fault(x, y, gradient, &value); err != nil {
			return 0, err
		}
	}
	floats.Scale(p.costUnit, gradient)
	floats.Div(gradient, p.units)
	return p.offset + p.costUnit*value, nil
}

// Family makes one kind of problem.
type Family struct {
	Name, About string
	// HeldOut says that the family was written after the method's constants were set.
	HeldOut bool
	make    func(r random) *Problem
	// finish, if not nil, does what depends on the units and the tolerance.
	finish func(p *Problem, r random)
}

// Problem returns the family's problem of a given number.
func (f Family) Problem(number int) *Problem {
	stream := uint64(0)
	for _, letter := range f.Name {
		stream = 31*stream + uint64(letter)
	}
	r := random{draw.Source(1, stream, uint64(number))}
	p := f.make(r)
	p.Family, p.costUnit = f.Name, r.logUniform(1e-9, 1e9)
	if r.chance(0.2) {
		p.offset = p.costUnit * r.logUniform(1, 1e4)
	}
	if p.units == nil {
		p.units = slices.Repeat([]float64{r.logUniform(1e-6, 1e7)}, p.size)
	}
	// A family sets the tightest tolerance that 10,000 evaluations can be expected to reach.
	tightest := max(p.Tolerance, 1e-6)
	p.Tolerance = math.Pow(10, -float64(2+r.IntN(int(math.Round(-math.Log10(tightest)))-1)))
	if f.finish != nil {
		f.finish(p, r)
	}
	return p
}

type random struct{ *rand.Rand }

func (r random) between(low, high float64) float64 { return low + (high-low)*r.Float64() }
func (r random) chance(p float64) bool             { return r.Float64() < p }
func (r random) count(low, high int) int           { return low + r.IntN(high-low+1) }

func (r random) logUniform(low, high float64) float64 {
	return math.Exp(r.between(math.Log(low), math.Log(high)))
}

func (r random) vector(size int, entry func() float64) []float64 {
	v := make([]float64, size)
	for i := range v {
		v[i] = entry()
	}
	return v
}

// direction is a unit vector.
func (r random) direction(size int) []float64 {
	return r.orthonormal(1, size, func(int) float64 { return 1 })[0]
}

// solved makes a problem of one of the given kinds, and returns its minimizer too.
func (r random) solved(kinds ...func(random) *Problem) (*Problem, []float64) {
	for {
		p := kinds[r.IntN(len(kinds))](r)
		start, none := p.start, make([]float64, p.size)
		if start == nil {
			start = p.moved(none, none, 0)
		}
		if best := p.minimizer(start); best != nil {
			return p, best
		}
	}
}

// mixedUnits span up to ten orders of magnitude.
func (r random) mixedUnits(size int) []float64 {
	return r.vector(size, func() float64 { return r.logUniform(1e-4, 1e6) })
}

// orthonormal returns random orthonormal rows, in which column j has about the size decay(j).
func (r random) orthonormal(rows, columns int, decay func(j int) float64) [][]float64 {
	var basis [][]float64
	for range rows {
		row := r.vector(columns, r.NormFloat64)
		for j := range row {
			row[j] *= decay(j)
		}
		for _, other := range basis {
			floats.AddScaled(row, -floats.Dot(row, other), other)
		}
		floats.Scale(1/floats.Norm(row, 2), row)
		basis = append(basis, row)
	}
	return basis
}

func filled(size int, value float64) []float64 { return slices.Repeat([]float64{value}, size) }
