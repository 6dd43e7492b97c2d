package fem

import (
	"fmt"
	"math"

	"github.com/sglscv/sglscv/internal/pde/problem"
	"github.com/sglscv/sglscv/internal/text/expr"
)

// sites are the centres of cells that have 1, 2 or 3 corners, or with no
// corners all the nodes.
type sites struct {
	nodes   [][2]float64
	cells   [][3]int32
	corners int
}

func (s sites) Len() int {
	if s.corners == 0 {
		return len(s.nodes)
	}
	return len(s.cells)
}

// points gives the coordinates of formulas at sites.
type points struct {
	sites
	tables [][]float64
}

func (p points) Fill(dst []float64, coordinate, from int) {
	at := func(node int32) float64 {
		if coordinate < 2 {
			return p.nodes[node][coordinate]
		}
		return p.tables[coordinate-2][node]
	}
	for i := range dst {
		if p.corners == 0 {
			dst[i] = at(int32(from + i))
			continue
		}
		sum := 0.0
		for _, node := range p.cells[from+i][:p.corners] {
			sum += at(node)
		}
		dst[i] = sum / float64(p.corners)
	}
}

// signRule is what a coefficient must satisfy besides being finite.
type signRule struct {
	least float64
	text  string
}

var (
	anySign     = signRule{-math.MaxFloat64, "be finite"}
	notNegative = signRule{0, "be finite and not negative"}
	positive    = signRule{math.SmallestNonzeroFloat64, "be positive and finite"}
)

func (r signRule) allows(value float64) bool { return value >= r.least && value <= math.MaxFloat64 }

// coefficient is a formula compiled for its sites.
type coefficient struct {
	problem.Formula
	sites sites
	rule  signRule
	array *expr.Array
}

// newCoefficient checks a formula at once if it is free of y.
func newCoefficient(f problem.Formula, at points, rule signRule) (*coefficient, error) {
	array, err := expr.Compile(f.Expr, at)
	if err != nil {
		return nil, f.Place.Errorf("%w", err)
	}
	c := &coefficient{f, at.sites, rule, array}
	if !f.Expr.UsesParameters() && !c.surelyAllowed(nil) {
		values := make([]float64, array.Len())
		array.Eval(values, nil, new(expr.Scratch))
		return c, c.inspect(values)
	}
	return c, nil
}

// buffer is the memory in which coefficients are evaluated, one after another.
type buffer struct {
	scratch expr.Scratch
	values  []float64
}

// eval returns the checked values at y, which last until the buffer's next use.
func (c *coefficient) eval(y []float64, b *buffer) ([]float64, error) {
	values := sized(&b.values, c.array.Len())
	c.array.Eval(values, y, &b.scratch)
	if !c.Expr.UsesParameters() {
		return values, nil
	}
	return values, c.inspect(values)
}

// check is eval for a caller that needs no values. It seldom has to compute them.
func (c *coefficient) check(y []float64, b *buffer) error {
	if !c.Expr.UsesParameters() || c.surelyAllowed(y) {
		return nil
	}
	_, err := c.eval(y, b)
	return err
}

func (c *coefficient) surelyAllowed(y []float64) bool {
	lower, upper := c.array.Bounds(y)
	return c.rule.allows(lower) && c.rule.allows(upper)
}

func (c *coefficient) inspect(values []float64) error {
	rule := c.rule
	for i, value := range values {
		if !rule.allows(value) {
			return c.Place.Errorf("it must %s, but is %.6g%s", rule.text, value, c.location(i))
		}
	}
	return nil
}

func (c *coefficient) location(site int) string {
	if !c.Expr.UsesCoordinates() {
		return ""
	}
	var x [2]float64
	for axis := range x {
		points{sites: c.sites}.Fill(x[axis:axis+1], axis, site)
	}
	return " at " + position(x)
}

func position(x [2]float64) string { return fmt.Sprintf("(%.6g, %.6g)", x[0], x[1]) }

// sized returns the first n entries of a slice, which it replaces if too short.
func sized(slice *[]float64, n int) []float64 {
	if len(*slice) < n {
		*slice = make([]float64, n)
	}
	return (*slice)[:n]
}
