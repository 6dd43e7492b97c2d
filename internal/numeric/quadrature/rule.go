// Package quadrature has the rules that replace an expectation by a weighted sum.
package quadrature

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/suggest"
)

// MaxPoints is the size of the largest rule: a single pass over more is out of
// reach when each point costs two PDE solves.
const MaxPoints = 1 << 21

// Rule is an immutable list of points with weights that sum to 1.
type Rule interface {
	Len() int
	// Point sets t to point i, standardized.
	Point(i int, t []float64)
	Weight(i int) float64
	// Positive reports whether no weight is negative.
	Positive() bool
}

// The families of rules, each with what its order counts.
const (
	Gauss    = "gauss"    // points for each parameter
	Sparse   = "sparse"   // the level: polynomials of total degree 2·level+1 are exact
	Sobol    = "sobol"    // points
	Adaptive = "adaptive" // points, which the last refinement of a Grid may exceed
)

// Choice names a rule. Its fields are a stored format.
type Choice struct {
	Family string
	Order  int
	// Searched takes Sobol's direction numbers from a search of our own, in place of
	// Joe and Kuo's. It is for stored runs that began with them.
	Searched bool
}

// Parse reads FAMILY:ORDER. For a bare FAMILY it returns the smallest useful
// rule, and says that the order is open.
func Parse(text string) (c Choice, open bool, err error) {
	family, order, hasOrder := strings.Cut(text, ":")
	if families := []string{Gauss, Sparse, Adaptive, Sobol}; !slices.Contains(families, family) {
		return c, false, spec.BadInput("unknown quadrature %q%s; use gauss:POINTS, sparse:LEVEL, adaptive:POINTS or sobol:COUNT",
			text, suggest.Nearest(family, families))
	}
	if !hasOrder {
		return First(family), true, nil
	}
	least := 1
	if family == Sparse {
		least = 0
	}
	c.Family = family
	c.Order, err = strconv.Atoi(order)
	if err != nil || c.Order < least {
		return c, false, spec.BadInput("the quadrature %q needs a whole number of at least %d after the colon", text, least)
	}
	return c, false, nil
}

// First returns the rule at which the refinement of a family starts.
func First(family string) Choice {
	return Choice{Family: family, Order: map[string]int{Gauss: 1, Sparse: 0, Adaptive: 1, Sobol: 16}[family]}
}

// Finer returns the next rule of the family.
func (c Choice) Finer(parameters int) Choice {
	switch {
	case c.Family == Sobol:
		c.Order *= 4
	case c.Family == Adaptive:
		// Doubling and fivefold growth both needed more on most of the benchmark problems.
		c.Order *= 3
	case c.Family == Gauss && parameters == 1:
		c.Order += (c.Order + 1) / 2
	default:
		c.Order++
	}
	return c
}

func (c Choice) String() string { return fmt.Sprintf("%s:%d", c.Family, c.Order) }

// degree is the number of points of the longest one-dimensional Gauss rule, less one.
func (c Choice) degree() int {
	switch c.Family {
	case Gauss:
		return c.Order - 1
	case Sparse:
		return c.Order
	}
	return 0
}

// Size returns the number of points without building them. It is +Inf for a
// sparse grid whose level is out of range.
func (c Choice) Size(laws []*poly.Law) float64 {
	switch {
	case c.Family == Gauss:
		return math.Pow(float64(c.Order), float64(len(laws)))
	case c.Family == Sobol || c.Family == Adaptive:
		return float64(c.Order)
	case c.degree() >= poly.MaxDegree:
		return math.Inf(1)
	}
	return sparseSize(laws, c.Order)
}

// Bytes returns about what it takes to build the rule. Only a sparse grid stores its points.
func (c Choice) Bytes(laws []*poly.Law) float64 {
	if c.Family != Sparse && c.Family != Adaptive {
		return 0
	}
	return 150 * c.Size(laws)
}

// Check refuses a rule that is too large, with its size.
func (c Choice) Check(laws []*poly.Law) error {
	size := c.Size(laws)
	count := strconv.FormatFloat(size, 'f', 0, 64)
	if c.Family == Gauss && size > 1e15 {
		count = fmt.Sprintf("%d^%d", c.Order, len(laws))
	}
	switch {
	case size > MaxPoints && count != "+Inf":
		return spec.BadInput("the rule %s has %s points for %d parameters, and the limit is %d; lower it or use another family",
			c, count, len(laws), MaxPoints)
	case c.degree() >= poly.MaxDegree:
		return spec.BadInput("the rule %s has %d points along one parameter, and the limit is %d", c, uint(c.degree())+1, poly.MaxDegree)
	}
	return nil
}

// Build returns the rule. Only Sobol points depend on the seed.
func (c Choice) Build(laws []*poly.Law, seed uint64) (Rule, error) {
	if err := c.Check(laws); err != nil {
		return nil, err
	}
	switch {
	case c.Family == Adaptive:
		return nil, spec.BadInput("an adaptive grid follows the gradients of whole passes, so only gd and lbfgs can use it")
	case c.Family == Gauss:
		return newTensor(laws, c.Order), nil
	case c.Family == Sobol:
		return newSobol(len(laws), func(t []float64) {
			for p, law := range laws {
				t[p] = law.Quantile(t[p])
			}
		}, c, seed), nil
	case len(laws) <= 1:
		return newTensor(laws, c.Order+1), nil
	}
	return newSparse(laws, c.Order), nil
}
