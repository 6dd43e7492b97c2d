package expr

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/suggest"
)

// Limits on one expression.
const (
	MaxLength     = 1 << 19 // bytes of source
	MaxDepth      = 200     // nested brackets, signs and powers
	MaxOperations = 100_000 // with the names in it written out
)

// Scope gives names their meaning. The name pi is always known.
type Scope map[string]*Expr

var (
	functions = map[string]op{
		"sin": opSin, "cos": opCos, "tan": opTan, "tanh": opTanh, "exp": opExp,
		"log": opLog, "sqrt": opSqrt, "abs": opAbs, "min": opMin, "max": opMax,
	}
	additive       = map[string]op{"+": opAdd, "-": opSub}
	multiplicative = map[string]op{"*": opMul, "/": opDiv}
	comparisons    = map[string]op{
		"<": opLess, ">": opLess, "<=": opLessEqual, ">=": opLessEqual, "==": opEqual, "!=": opNotEqual,
	}
)

// Parse reads an expression. Its errors match spec.ErrBadInput.
//
//	comparison = sum [("<" | "<=" | ">" | ">=" | "==" | "!=") sum]
//	sum        = product {("+" | "-") product}
//	product    = signed {("*" | "/") signed}
//	signed     = ("+" | "-") signed | operand ["^" signed]
//	operand    = number | name | name "(" comparison {"," comparison} ")" | "(" comparison ")"
func Parse(source string, scope Scope) (*Expr, error) {
	if len(source) > MaxLength {
		return nil, spec.BadInput("the expression has %d bytes; the limit is %d", len(source), MaxLength)
	}
	p := parser{source: typographic.Replace(source), scope: scope}
	p.advance()
	if p.next.kind == endToken {
		return nil, spec.BadInput("the expression is empty")
	}
	e := p.comparison()
	if p.next.kind != endToken {
		p.unexpected()
	}
	if p.err != nil {
		return nil, p.err
	}
	return e, nil
}

// parser keeps its first error and from then on sees only the end of the
// source, so its methods need no error results.
type parser struct {
	source string
	scope  Scope
	next   token
	depth  int
	err    error
}

func (p *parser) advance() token {
	current := p.next
	if p.err == nil {
		p.next = scan(p.source, current.end)
	}
	return current
}

func (p *parser) accept(symbol string) bool {
	found := p.next.text == symbol
	if found {
		p.advance()
	}
	return found
}

func (p *parser) fail(at token, format string, args ...any) *Expr {
	if p.err == nil {
		p.err = spec.BadInput("in %q: %s", excerpt(p.source, at.start), fmt.Sprintf(format, args...))
		p.next = token{}
	}
	return one
}

func (p *parser) unexpected() *Expr {
	switch t := p.next; {
	case t.kind == endToken:
		return p.fail(t, "the expression ends too soon")
	case t.text == "**":
		return p.fail(t, "write a power with ^, not **")
	case t.text == ",":
		return p.fail(t, "unexpected comma; write decimals with a point and no thousands separator")
	case t.text == "=":
		return p.fail(t, `unexpected "="; compare with ==`)
	case t.kind != symbolToken || t.text == "(":
		return p.fail(t, "an operator such as * is missing before %.40q", t.text)
	}
	return p.fail(p.next, "unexpected %q", p.next.text)
}

func (p *parser) build(o op, a, b *Expr) *Expr {
	e := combine(o, a, b)
	if e.size > MaxOperations {
		return p.fail(p.next, "the expression has more than %d operations, which is the limit", MaxOperations)
	}
	return e
}

func (p *parser) comparison() *Expr {
	a := p.sum()
	o, ok := comparisons[p.next.text]
	if !ok {
		return a
	}
	symbol := p.advance()
	b := p.sum()
	if _, chained := comparisons[p.next.text]; chained {
		return p.fail(p.next, "comparisons do not chain; write (a < x) * (x < b)")
	}
	if symbol.text[0] == '>' {
		a, b = b, a
	}
	return p.build(o, a, b)
}

func (p *parser) sum() *Expr     { return p.chain(additive, p.product) }
func (p *parser) product() *Expr { return p.chain(multiplicative, p.signed) }

func (p *parser) chain(operators map[string]op, operand func() *Expr) *Expr {
	e := operand()
	for {
		o, ok := operators[p.next.text]
		if !ok {
			return e
		}
		p.advance()
		e = p.build(o, e, operand())
	}
}

func (p *parser) signed() *Expr {
	if p.depth > MaxDepth {
		return p.fail(p.next, "the expression is nested more than %d deep, which is the limit", MaxDepth)
	}
	p.depth++
	defer func() { p.depth-- }()
	if p.accept("+") {
		return p.signed()
	}
	if p.accept("-") {
		return p.build(opNeg, p.signed(), nil)
	}
	base := p.operand()
	if p.accept("^") {
		return p.build(opPow, base, p.signed())
	}
	return base
}

func (p *parser) operand() *Expr {
	switch t := p.next; {
	case t.kind == numberToken:
		p.advance()
		value, err := strconv.ParseFloat(t.text, 64)
		if err != nil {
			return p.fail(t, "the number %.40s is too large", t.text)
		}
		return Number(value)
	case t.kind == nameToken:
		p.advance()
		if p.accept("(") {
			return p.call(t)
		}
		return p.lookUp(t)
	case p.accept("("):
		e := p.comparison()
		p.close(t)
		return e
	}
	return p.unexpected()
}

func (p *parser) close(opening token) {
	if p.next.kind == endToken {
		p.fail(opening, `a ")" is missing`)
	} else if !p.accept(")") {
		p.unexpected()
	}
}

func (p *parser) lookUp(name token) *Expr {
	if e, ok := p.scope[name.text]; ok {
		return e
	}
	lower := strings.ToLower(name.text)
	if lower == "pi" {
		return Number(math.Pi)
	}
	if _, ok := functions[lower]; ok {
		return p.fail(name, "%s is a function; write %[1]s(…)", name.text)
	}
	known := append(slices.Sorted(maps.Keys(p.scope)), "pi")
	hint := suggest.Nearest(name.text, known)
	if slices.ContainsFunc(known, func(other string) bool { return strings.EqualFold(other, lower) }) {
		hint += "; letter case matters in names"
	} else if hint == "" && len(known) <= 12 {
		hint = "; here you can use " + strings.Join(known, ", ")
	}
	return p.fail(name, "unknown name %.40q%s", name.text, hint)
}

func (p *parser) call(name token) *Expr {
	o, ok := functions[strings.ToLower(name.text)]
	if !ok {
		if p.scope[name.text] != nil {
			return p.fail(name, "%.40s is not a function; is a * missing after it?", name.text)
		}
		known := slices.Sorted(maps.Keys(functions))
		return p.fail(name, "unknown function %.40q%s; there are %s",
			name.text, suggest.Nearest(name.text, known), strings.Join(known, ", "))
	}
	variadic := o == opMin || o == opMax
	e, count := p.comparison(), 1
	for ; p.accept(","); count++ {
		if !variadic {
			return p.fail(name, "%s takes one argument", name.text)
		}
		e = p.build(o, e, p.comparison())
	}
	p.close(name)
	if !variadic {
		return p.build(o, e, nil)
	}
	if count < 2 {
		return p.fail(name, "%s takes two or more arguments", name.text)
	}
	return e
}
