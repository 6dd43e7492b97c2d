package problem

import (
	"maps"
	"math"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/expr"
)

// Overrides replace constants by name. Each value is an expression.
type Overrides map[string]string

// ParseOverrides reads NAME=VALUE pairs. The last value of a name holds.
func ParseOverrides(pairs []string) (Overrides, error) {
	overrides := Overrides{}
	for _, pair := range pairs {
		name, value, _ := strings.Cut(pair, "=")
		name, value = strings.TrimSpace(name), strings.TrimSpace(value)
		if name == "" || value == "" {
			return nil, spec.BadInput("--set %.60q: expected NAME=VALUE", pair)
		}
		overrides[name] = value
	}
	return overrides, nil
}

// names holds what expressions may mention.
type names struct {
	constants expr.Scope
	// all adds x1, x2, the parameters and the fields.
	all      expr.Scope
	declared map[string]Place
	used     map[string]bool
	// laws are the numbers that define the distributions, in order.
	laws []*expr.Expr
}

func newNames() *names {
	return &names{
		constants: expr.Scope{},
		all:       expr.Scope{"x1": expr.Coordinate(0), "x2": expr.Coordinate(1)},
		declared:  map[string]Place{},
		used:      map[string]bool{},
	}
}

func (s *names) declare(at node, name string) {
	first, taken := s.declared[name]
	switch {
	case !expr.IsName(name) || len(name) > 100:
		at.fail("%.40q cannot be a name; use up to 100 letters, digits and _, with no digit first", name)
	case name == "x1" || name == "x2" || name == "pi":
		at.fail("the name %s is reserved", name)
	case taken:
		at.fail("the name %q is already taken on line %d", name, first.Line)
	}
	s.declared[name] = at.Place
}

// readConstants defines the constants, which may use each other in any order.
func (s *names) readConstants(n node, overrides Overrides) {
	entries := n.entries()
	if len(entries) > maxEntries {
		n.fail("there are %d constants; the limit is %d", len(entries), maxEntries)
		return
	}
	pending := map[string]node{}
	for _, e := range entries {
		s.declare(e.node, e.key)
		if value, ok := overrides[e.key]; ok {
			e.yaml, e.Key = &yaml.Node{Kind: yaml.ScalarNode, Value: value}, e.Key+" (from --set)"
		}
		// The placeholder lets a mistyped name be matched with a constant not yet read.
		pending[e.key], s.constants[e.key] = e.node, expr.Number(1)
	}
	var define func(name string, path []string)
	define = func(name string, path []string) {
		n, ok := pending[name]
		if !ok || n.failed() {
			return
		}
		if at := slices.Index(path, name); at >= 0 {
			n.fail("the constant depends on itself: %s → %s", strings.Join(path[at:], " → "), name)
			return
		}
		for _, other := range expr.Names(n.text("a number")) {
			define(other, append(path, name))
		}
		s.constants[name] = s.number(n).Expr
		delete(pending, name)
	}
	for _, e := range entries {
		define(e.key, nil)
	}
	maps.Copy(s.all, s.constants)
}

// formula reads an expression that may use every name.
func (s *names) formula(n node) Formula {
	f := Formula{expr.Number(1), n.Place}
	source := n.text("a number or an expression")
	if n.failed() {
		return f
	}
	e, err := expr.Parse(source, s.all)
	if err != nil {
		return s.refuse(n, err)
	}
	for _, name := range expr.Names(source) {
		s.used[name] = true
	}
	return Formula{finite(n, e), n.Place}
}

// number reads an expression in the constants.
func (s *names) number(n node) Number {
	source := n.text("a number")
	result := Number{1, Formula{expr.Number(1), n.Place}}
	if n.failed() {
		return result
	}
	for _, name := range expr.Names(source) {
		if s.constants[name] == nil && s.all[name] != nil {
			n.fail("this must be a fixed number, so it may use constants but not %s", name)
		}
	}
	e, err := expr.Parse(source, s.constants)
	if err != nil {
		s.refuse(n, err)
		return result
	}
	result.Expr = finite(n, e)
	result.Value, _ = e.Constant()
	return result
}

func (s *names) refuse(n node, err error) Formula {
	if isInfinity(n.yaml.Value) || strings.EqualFold(strings.TrimPrefix(n.yaml.Value, "."), "nan") {
		n.fail("%s is not a finite number", n.yaml.Value)
	}
	n.fail("%w", err)
	return Formula{expr.Number(1), n.Place}
}

func isInfinity(text string) bool {
	text = strings.ToLower(strings.TrimLeft(text, "+-."))
	return text == "inf" || text == "infinity"
}

func finite(n node, e *expr.Expr) *expr.Expr {
	if value, constant := e.Constant(); constant && !spec.Finite(value) {
		n.fail("%.60q is %v, not a finite number", n.yaml.Value, value)
	}
	return e
}

func (s *names) formulaOr(n node, fallback float64) Formula {
	if !n.present() {
		return Formula{expr.Number(fallback), n.Place}
	}
	return s.formula(n)
}

func fixed(value float64, place Place) Number {
	return Number{value, Formula{expr.Number(value), place}}
}

func (s *names) positive(n node) Number {
	number := s.number(n)
	if !(number.Value > 0) {
		n.fail("it must be positive, but is %v", number.Value)
	}
	return number
}

func (s *names) count(n node, limit int) int {
	value := s.number(n).Value
	switch {
	case value != math.Trunc(value) || value < 1:
		n.fail("it must be a whole number of at least 1, but is %v", value)
	case value > float64(limit):
		n.fail("it is %v; the limit is %d", value, limit)
	default:
		return int(value)
	}
	return 1
}
