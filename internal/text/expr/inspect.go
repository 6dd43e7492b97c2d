package expr

import (
	"maps"
	"slices"
)

// walk visits e and its parts, and skips those of an expression for which visit is false.
func (e *Expr) walk(visit func(*Expr) bool) {
	if e != nil && visit(e) {
		e.a.walk(visit)
		e.b.walk(visit)
	}
}

// Parameters lists the indices of the parameters in e, in ascending order.
func (e *Expr) Parameters() []int {
	found := map[int]bool{}
	e.walk(func(part *Expr) bool {
		if part.op == opParameter {
			found[part.index] = true
		}
		return part.UsesParameters()
	})
	return slices.Sorted(maps.Keys(found))
}

// Summands returns the terms of a sum or difference without their signs, or else e alone.
func (e *Expr) Summands() (terms []*Expr) {
	e.walk(func(part *Expr) bool {
		isSum := part.op == opAdd || part.op == opSub
		if !isSum {
			terms = append(terms, part)
		}
		return isSum
	})
	return terms
}

// ComparesCoordinates reports whether e has a comparison that varies in space, as the indicator of a shape has.
func (e *Expr) ComparesCoordinates() bool {
	return e.compares(func(c *Expr) bool { return c.UsesCoordinates() && !c.state })
}

// ComparesState reports whether e has a comparison with the state, and so may jump.
func (e *Expr) ComparesState() bool { return e.compares((*Expr).UsesState) }

func (e *Expr) compares(matches func(comparison *Expr) bool) (found bool) {
	e.walk(func(part *Expr) bool {
		found = found || part.op >= opLess && part.op <= opNotEqual && matches(part)
		return !found
	})
	return found
}
