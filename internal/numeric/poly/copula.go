package poly

import (
	"strings"

	"github.com/sglscv/sglscv/internal/spec"
)

// copula is the Nataf transformation y[i] = F[i]⁻¹(Φ(Σ L[i][k] t[k])), where L is
// the Cholesky factor of the correlation matrix and t is standard normal.
type copula struct {
	// Each member has a position in y, a marginal law, a row of L and a position
	// in t, which is unused if its diagonal entry is zero.
	parameters  []int
	marginals   []*Law
	factor      [][]float64
	coordinates []int
}

func newCopula(d spec.Description) (c copula, err error) {
	c.parameters, c.factor, err = spec.CorrelationFactor(d)
	if err != nil {
		return c, err
	}
	c.coordinates = make([]int, len(c.parameters))
	for _, i := range c.parameters {
		law, err := NewLaw(d.Parameters[i])
		if err != nil {
			return c, err
		}
		c.marginals = append(c.marginals, law)
	}
	return c, nil
}

// addMember returns the law of a member's coordinate, or nil if it needs none.
func (c *copula) addMember(member, coordinate int) *Law {
	if c.factor[member][member] == 0 {
		return nil
	}
	c.coordinates[member] = coordinate
	return standardNormal.law(byScore{normalShape{}})
}

// given names the earlier members on which one depends.
func (c *copula) given(member int, parameters []spec.Parameter) string {
	const listed = 3
	var names []string
	for k, weight := range c.factor[member][:member] {
		if weight != 0 {
			names = append(names, parameterName(parameters, c.parameters[k]))
		}
	}
	switch {
	case len(names) == 0:
		return ""
	case len(names) > listed:
		return " given " + names[0] + " to " + names[len(names)-1]
	}
	return " given " + strings.Join(names, ", ")
}

func (c *copula) apply(y, t []float64) {
	for member, row := range c.factor {
		z := 0.0
		for k, weight := range row {
			z += weight * t[c.coordinates[k]]
		}
		law := c.marginals[member]
		y[c.parameters[member]] = law.ToY(law.atScore(z))
	}
}
