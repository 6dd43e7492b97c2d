// Package expr parses arithmetic expressions and evaluates them, at one point
// or over whole arrays.
//
// An expression has two kinds of variable. A parameter has one value, which
// changes with every evaluation. A coordinate has a value at each of many
// points, which never changes. Compile uses this to do most of the work once.
// The state changes in both ways, and Derivative differentiates with respect to it.
package expr

import (
	"crypto/sha256"
	"encoding/binary"
	"math"
)

// Expr is an immutable expression in which constants are already folded.
type Expr struct {
	op    op
	a, b  *Expr
	value float64 // of a number
	index int     // of a variable
	uses  kind
	// state marks an expression that holds the state, which counts as both kinds of variable.
	state bool
	// size counts operations as a tree, so it bounds the time of any walk.
	size int
	// rounded marks a number that came from a library function, whose last bit
	// may differ between CPUs.
	rounded bool
	digest  Digest
}

// Digest identifies an expression by its structure. It is the same on every CPU.
type Digest [sha256.Size]byte

type kind uint8

const (
	parameters kind = 1 << iota
	coordinates
	mixed = parameters | coordinates
)

type op uint8

// Digests, and so the fingerprints in stored runs, depend on this order: only append.
const (
	opNumber op = iota
	opParameter
	opCoordinate
	opAdd
	opSub
	opMul
	opDiv
	opNeg
	opAbs
	opSqrt
	opMin
	opMax
	opLess
	opLessEqual
	opEqual
	opNotEqual
	opPow
	opSin
	opCos
	opTan
	opTanh
	opExp
	opLog
	opState
	// opChain multiplies, but gives 0 if either factor is 0, whatever the other.
	opChain
)

// exact reports whether IEEE 754 fixes every bit of the result.
func (o op) exact() bool { return o < opPow }

var one = Number(1)

// Number returns a constant.
func Number(value float64) *Expr {
	return &Expr{value: value, size: 1, digest: leafDigest(opNumber, math.Float64bits(value))}
}

// Parameter returns the variable y[index].
func Parameter(index int) *Expr { return variable(opParameter, parameters, index) }

// Coordinate returns a variable whose values Points supplies.
func Coordinate(index int) *Expr { return variable(opCoordinate, coordinates, index) }

// State returns the variable whose values EvalAt supplies.
func State() *Expr {
	e := variable(opState, mixed, 0)
	e.state = true
	return e
}

// Sum returns a + b.
func Sum(a, b *Expr) *Expr { return combine(opAdd, a, b) }

// Product returns a * b.
func Product(a, b *Expr) *Expr { return combine(opMul, a, b) }

func variable(o op, uses kind, index int) *Expr {
	return &Expr{op: o, index: index, uses: uses, size: 1, digest: leafDigest(o, uint64(index))}
}

func leafDigest(o op, bits uint64) Digest {
	return sha256.Sum256(binary.LittleEndian.AppendUint64([]byte{byte(o)}, bits))
}

// combine applies o to a and, unless it is nil, b.
func combine(o op, a, b *Expr) *Expr {
	switch {
	case o == opMul && a.digest == one.digest:
		return b
	case (o == opMul || o == opDiv) && b.digest == one.digest:
		return a
	}
	e := &Expr{op: o, a: a, b: b, uses: a.uses, state: a.state, size: a.size + 1, rounded: a.rounded || !o.exact()}
	var text [1 + 2*sha256.Size]byte
	text[0] = byte(o)
	copy(text[1:], a.digest[:])
	if b != nil {
		e.uses, e.size, e.rounded = e.uses|b.uses, e.size+b.size, e.rounded || b.rounded
		e.state = e.state || b.state
		copy(text[1+sha256.Size:], b.digest[:])
	}
	e.digest = sha256.Sum256(text[:])
	switch {
	case e.uses != 0:
		return e
	case e.rounded:
		return &Expr{value: e.Value(nil), size: 1, rounded: true, digest: e.digest}
	}
	return Number(e.Value(nil))
}

// Digest is equal for expressions that differ only in spacing, in the names of
// their variables and in exact arithmetic on constants.
func (e *Expr) Digest() Digest { return e.digest }

// Constant returns the value of an expression that has no variable.
func (e *Expr) Constant() (value float64, ok bool) { return e.value, e.uses == 0 }

// IsZero reports whether e is the constant 0.
func (e *Expr) IsZero() bool { return e.uses == 0 && e.value == 0 }

// UsesParameters reports whether e may change with y.
func (e *Expr) UsesParameters() bool { return e.uses&parameters != 0 }

// UsesCoordinates reports whether e may change from point to point.
func (e *Expr) UsesCoordinates() bool { return e.uses&coordinates != 0 }

// UsesState reports whether e may change with the state.
func (e *Expr) UsesState() bool { return e.state }

// Value evaluates an expression that uses no coordinate.
func (e *Expr) Value(y []float64) float64 {
	switch {
	case e.op == opNumber:
		return e.value
	case e.op == opParameter:
		return y[e.index]
	case e.b == nil:
		return e.op.apply(e.a.Value(y), 0)
	}
	return e.op.apply(e.a.Value(y), e.b.Value(y))
}

func (o op) apply(a, b float64) float64 {
	switch o {
	case opAdd:
		return a + b
	case opSub:
		return a - b
	case opMul:
		return a * b
	case opDiv:
		return a / b
	case opNeg:
		return -a
	case opAbs:
		return math.Abs(a)
	case opSqrt:
		return math.Sqrt(a)
	case opMin:
		return min(a, b)
	case opMax:
		return max(a, b)
	case opLess:
		return truth(a < b, a, b)
	case opLessEqual:
		return truth(a <= b, a, b)
	case opEqual:
		return truth(a == b, a, b)
	case opNotEqual:
		return truth(a != b, a, b)
	case opPow:
		return math.Pow(a, b)
	case opSin:
		return math.Sin(a)
	case opCos:
		return math.Cos(a)
	case opTan:
		return math.Tan(a)
	case opTanh:
		return math.Tanh(a)
	case opExp:
		return math.Exp(a)
	case opLog:
		return math.Log(a)
	case opChain:
		if a == 0 || b == 0 {
			return 0
		}
		return a * b
	}
	panic("expr: a variable is not an operation")
}

// truth passes NaN on, so that a comparison cannot hide a fault in its operands.
func truth(holds bool, a, b float64) float64 {
	switch {
	case math.IsNaN(a) || math.IsNaN(b):
		return math.NaN()
	case holds:
		return 1
	}
	return 0
}
