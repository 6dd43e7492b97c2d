package quadrature

import (
	"slices"

	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/spec"
)

// Rules makes the rules of a joint law. Where it has scenarios, a Gauss rule or
// a sparse grid covers the other coordinates and is repeated for every row, so
// that it is the exact finite sum if there are no others. Sobol points pick rows.
type Rules struct {
	joint *poly.Joint
	// free are the coordinates that are not from scenarios.
	free []int
	laws []*poly.Law
}

// For returns the rules of a joint law.
func For(joint *poly.Joint) Rules {
	r := Rules{joint: joint}
	for c, law := range joint.Laws() {
		if s := joint.Scenarios(); s == nil || !slices.Contains(s.Coordinates, c) {
			r.free, r.laws = append(r.free, c), append(r.laws, law)
		}
	}
	return r
}

// Free returns the number of coordinates that are not from scenarios.
func (r Rules) Free() int { return len(r.free) }

// Rows returns the number of scenarios, which is 1 for a law without any.
func (r Rules) Rows() int {
	if s := r.joint.Scenarios(); s != nil {
		return len(s.Rows)
	}
	return 1
}

// Exact reports whether a rule is the law itself: the finite sum over its scenarios.
func (r Rules) Exact(c Choice) bool { return r.Rows() > 1 && r.Free() == 0 && c.Family != Sobol }

// Size is that of Choice.
func (r Rules) Size(c Choice) float64 {
	if c.Family == Sobol {
		return c.Size(r.laws)
	}
	return float64(r.Rows()) * c.Size(r.laws)
}

// Bytes is that of Choice.
func (r Rules) Bytes(c Choice) float64 { return c.Bytes(r.laws) }

// Check is that of Choice.
func (r Rules) Check(c Choice) error {
	if err := c.Check(r.laws); err != nil {
		return err
	}
	if c.Family == Adaptive && r.Rows() > 1 {
		return spec.BadInput("an adaptive grid cannot be combined with scenarios; use gauss, sparse or sobol")
	}
	if size := r.Size(c); size > MaxPoints {
		return spec.BadInput("the rule %s has %.0f points over the %d scenarios, and the limit is %d; use sobol, which picks among them",
			c, size, r.Rows(), MaxPoints)
	}
	return nil
}

// Build is that of Choice.
func (r Rules) Build(c Choice, seed uint64) (Rule, error) {
	if err := r.Check(c); err != nil {
		return nil, err
	}
	if c.Family == Sobol {
		return newSobol(r.joint.Len(), r.joint.FromUnit, c, seed), nil
	}
	rule, err := c.Build(r.laws, seed)
	if err != nil {
		return nil, err
	}
	return r.overRows(rule), nil
}

// overRows repeats a rule of the free coordinates for every scenario.
func (r Rules) overRows(rule Rule) Rule {
	if s := r.joint.Scenarios(); s != nil {
		return byRow{rule, r.free, s}
	}
	return rule
}

// byRow is the product of a rule and the scenarios, which run fastest.
type byRow struct {
	Rule
	free      []int
	scenarios *poly.Scenarios
}

func (r byRow) Len() int { return r.Rule.Len() * len(r.scenarios.Rows) }

func (r byRow) Weight(i int) float64 {
	rows := len(r.scenarios.Rows)
	return r.Rule.Weight(i/rows) * r.scenarios.Weights[i%rows]
}

func (r byRow) Point(i int, t []float64) {
	rows := len(r.scenarios.Rows)
	r.Rule.Point(i/rows, t[:len(r.free)])
	for k, c := range slices.Backward(r.free) {
		t[c] = t[k]
	}
	r.scenarios.Set(t, i%rows)
}
