package expr

import "github.com/sglscv/sglscv/internal/spec"

// maxDerivativeOperations bounds a derivative, which may be as large as the square of its function.
const maxDerivativeOperations = 20 * MaxOperations

var zero = Number(0)

// Derivative differentiates e with respect to the state.
//
// A comparison has the derivative 0, and so has abs at 0. Where the arguments of
// min or max tie, the one without the state counts. A product with a factor 0
// adds nothing even if the other is infinite, which gives laws such as
// z abs(z)^0.25 their true slope at 0.
func Derivative(e *Expr) (*Expr, error) {
	d := derive(e)
	if d.size > maxDerivativeOperations {
		return nil, spec.BadInput("the derivative of the expression has more than %d operations, which is the limit", maxDerivativeOperations)
	}
	return d, nil
}

func derive(e *Expr) *Expr {
	switch {
	case !e.state:
		return zero
	case e.op == opState:
		return one
	}
	a, b, da, db := e.a, e.b, derive(e.a), zero
	if b != nil {
		db = derive(b)
	}
	switch e.op {
	case opAdd:
		return plus(da, db)
	case opSub:
		return plus(da, negative(db))
	case opNeg:
		return negative(da)
	case opMul, opChain:
		return plus(chain(da, b), chain(a, db))
	case opDiv:
		return plus(chain(da, reciprocal(b)), negative(chain(db, combine(opDiv, e, b))))
	case opPow:
		lowered := combine(opSub, b, one)
		if lowered.digest != one.digest {
			lowered = combine(opPow, a, lowered)
		} else {
			lowered = a
		}
		return plus(chain(da, chain(b, lowered)), chain(db, chain(e, combine(opLog, a, nil))))
	case opMin, opMax:
		if !a.state {
			a, b, da, db = b, a, db, da
		}
		if e.op == opMax {
			a, b = b, a
		}
		return plus(chain(da, combine(opLess, a, b)), chain(db, combine(opLessEqual, b, a)))
	}
	return chain(da, outerDerivative(e))
}

// outerDerivative is f'(a) for e = f(a).
func outerDerivative(e *Expr) *Expr {
	switch a := e.a; e.op {
	case opAbs:
		return combine(opSub, combine(opLess, zero, a), combine(opLess, a, zero))
	case opSqrt:
		return combine(opDiv, Number(0.5), e)
	case opSin:
		return combine(opCos, a, nil)
	case opCos:
		return negative(combine(opSin, a, nil))
	case opTan:
		return Sum(one, Product(e, e))
	case opTanh:
		return combine(opSub, one, Product(e, e))
	case opExp:
		return e
	case opLog:
		return reciprocal(a)
	}
	return zero
}

func reciprocal(a *Expr) *Expr { return combine(opDiv, one, a) }

func plus(a, b *Expr) *Expr {
	switch {
	case a.IsZero():
		return b
	case b.IsZero():
		return a
	}
	return Sum(a, b)
}

func negative(a *Expr) *Expr {
	if a.IsZero() {
		return zero
	}
	return combine(opNeg, a, nil)
}

// chain multiplies two factors of a derivative.
func chain(a, b *Expr) *Expr {
	switch {
	case a.IsZero() || b.IsZero():
		return zero
	case a.uses == 0 || b.uses == 0 || !a.state && !b.state:
		return Product(a, b)
	}
	return combine(opChain, a, b)
}
