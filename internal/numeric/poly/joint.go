package poly

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/sglscv/sglscv/internal/spec"
)

// Joint is the law of all parameters, as a function y(t) of standardized
// coordinates. These are independent, but for those that come from scenarios.
//
// Coordinates keep the order of the parameters. A parameter that is fixed, or
// that earlier ones determine, has none. A Joint is immutable, and callers change
// no slice that it gives them.
type Joint struct {
	laws       []*Law
	names      []string
	parameters []int
	// constants is y with only the entries that never vary.
	constants []float64
	copula    copula
	scenarios *Scenarios
}

// NewJoint returns the law of a description's parameters.
func NewJoint(d spec.Description) (*Joint, error) {
	if err := spec.ValidateLaws(d); err != nil {
		return nil, err
	}
	j := &Joint{constants: make([]float64, len(d.Parameters)), scenarios: newScenarios(d.Scenarios)}
	var err error
	j.copula, err = newCopula(d)
	if err != nil {
		return nil, err
	}
	column := 0
	for i, p := range d.Parameters {
		var law *Law
		name := parameterName(d.Parameters, i)
		switch member := slices.Index(j.copula.parameters, i); {
		case p.Distribution == spec.Fixed:
			j.constants[i] = p.Value
		case p.Distribution == spec.Measured:
			j.constants[i] = j.scenarios.values[0][column]
			law = j.scenarios.addColumn(column, len(j.laws))
			column++
		case member >= 0:
			law = j.copula.addMember(member, len(j.laws))
			name += j.copula.given(member, d.Parameters)
		default:
			law, err = NewLaw(p)
			if err != nil {
				return nil, err
			}
		}
		if law != nil {
			j.laws, j.names, j.parameters = append(j.laws, law), append(j.names, name), append(j.parameters, i)
		}
	}
	j.scenarios = j.scenarios.finish(j.laws)
	return j, nil
}

func parameterName(parameters []spec.Parameter, i int) string {
	return cmp.Or(parameters[i].Name, fmt.Sprintf("y[%d]", i))
}

// Len returns the number of coordinates.
func (j *Joint) Len() int { return len(j.laws) }

// Laws returns the law of each coordinate. That of a correlated parameter is
// standard normal, and that of a scenario column is a smoothed marginal, which
// serves for its polynomials and not to draw from.
func (j *Joint) Laws() []*Law { return j.laws }

// Names returns what each coordinate's sensitivity is about: a parameter's name,
// or "b given a" for the part of b that is independent of a.
func (j *Joint) Names() []string { return j.names }

// Parameters returns the position in y of each coordinate's parameter.
func (j *Joint) Parameters() []int { return j.parameters }

// Scenarios returns nil if all coordinates are independent.
func (j *Joint) Scenarios() *Scenarios { return j.scenarios }

// ToY returns a point in the parameters' own units. If t holds a row of the
// scenarios, y holds that row's numbers exactly.
func (j *Joint) ToY(t []float64) []float64 {
	y := slices.Clone(j.constants)
	for c, law := range j.laws {
		y[j.parameters[c]] = law.ToY(t[c])
	}
	j.copula.apply(y, t)
	return y
}

// FromUnit replaces a point of the unit cube by coordinates, so that a uniform
// point gives a draw of the joint law. The first scenario coordinate picks the row.
func (j *Joint) FromUnit(t []float64) {
	s, row := j.scenarios, 0
	if s != nil {
		row = s.Pick(t[s.Coordinates[0]])
	}
	for c, law := range j.laws {
		t[c] = law.Quantile(t[c])
	}
	if s != nil {
		s.Set(t, row)
	}
}

// Sample sets t to a draw of the joint law.
func (j *Joint) Sample(rng *rand.Rand, t []float64) {
	for c, law := range j.laws {
		t[c] = law.Sample(rng)
	}
	if s := j.scenarios; s != nil {
		s.Set(t, s.Pick(rng.Float64()))
	}
}

// Corner returns a y far out but within the law's reach, on the side -1 or 1 of
// each coordinate, or in its middle for 0.
func (j *Joint) Corner(sides []float64) []float64 {
	// The unbounded coordinates together lie this many standard deviations out.
	// The others stop short of their ends, which have probability zero.
	const deviations, nearEnd = 4, 0.999
	unbounded := 0.0
	for _, law := range j.laws {
		if !law.Bounded() {
			unbounded++
		}
	}
	t := make([]float64, len(j.laws))
	for c, law := range j.laws {
		t[c] = nearEnd * sides[c]
		if !law.Bounded() {
			t[c] = law.atScore(sides[c] * deviations / math.Sqrt(unbounded))
		}
	}
	if s := j.scenarios; s != nil {
		s.Set(t, s.nearest(t))
	}
	return j.ToY(t)
}
