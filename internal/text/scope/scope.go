// Package scope reads the constants of a user's file, and the numbers and
// formulas that use them.
package scope

import (
	"maps"
	"math"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/document"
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

// Formula is an expression and its place.
type Formula struct {
	Expr  *expr.Expr
	Place document.Place
}

// Number is a formula of the constants alone.
type Number struct {
	Value float64
	Formula
}

// Scope holds what expressions may mention.
type Scope struct {
	constants expr.Scope
	// all adds x1, x2, the parameters and the fields.
	all      expr.Scope
	declared map[string]document.Place
	// used holds the first formula that mentions a name.
	used map[string]document.Place
}

// New returns a scope with no names but x1 and x2.
func New() *Scope {
	return &Scope{
		constants: expr.Scope{},
		all:       expr.Scope{"x1": expr.Coordinate(0), "x2": expr.Coordinate(1)},
		declared:  map[string]document.Place{},
		used:      map[string]document.Place{},
	}
}

// Declare claims a name, which Bind then gives a meaning.
func (s *Scope) Declare(at document.Node, name string) {
	first, taken := s.declared[name]
	switch {
	case !expr.IsName(name) || len(name) > 100:
		at.Fail("%.40q cannot be a name; use up to 100 letters, digits and _, with no digit first", name)
	case name == "x1" || name == "x2" || name == "pi":
		at.Fail("the name %s is reserved", name)
	case taken:
		at.Fail("the name %q is already taken on line %d", name, first.Line)
	}
	s.declared[name] = at.Place
}

// Bind makes a name available to formulas, but not to numbers.
func (s *Scope) Bind(name string, value *expr.Expr) { s.all[name] = value }

// Constants lists the constants' names in order.
func (s *Scope) Constants() []string { return slices.Sorted(maps.Keys(s.constants)) }

// Used returns the place of the first formula that mentions a name, if one does.
func (s *Scope) Used(name string) (document.Place, bool) {
	place, ok := s.used[name]
	return place, ok
}

// Declared returns where the file defines a name, if it does.
func (s *Scope) Declared(name string) (document.Place, bool) {
	place, ok := s.declared[name]
	return place, ok
}

// ReadConstants defines the constants, which may use each other in any order.
func (s *Scope) ReadConstants(n document.Node, overrides Overrides) {
	entries := n.Entries()
	if len(entries) > document.MaxEntries {
		n.Fail("there are %d constants; the limit is %d", len(entries), document.MaxEntries)
		return
	}
	pending := map[string]document.Node{}
	for _, e := range entries {
		s.Declare(e.Node, e.Name)
		if value, ok := overrides[e.Name]; ok {
			e.YAML, e.Key = &yaml.Node{Kind: yaml.ScalarNode, Value: value}, e.Key+" (from --set)"
		}
		// The placeholder lets a mistyped name be matched with a constant not yet read.
		pending[e.Name], s.constants[e.Name] = e.Node, expr.Number(1)
	}
	var define func(name string, path []string)
	define = func(name string, path []string) {
		n, ok := pending[name]
		if !ok || n.Failed() {
			return
		}
		if at := slices.Index(path, name); at >= 0 {
			n.Fail("the constant depends on itself: %s → %s", strings.Join(path[at:], " → "), name)
			return
		}
		for _, other := range expr.Names(n.Text("a number")) {
			define(other, append(path, name))
		}
		s.constants[name] = s.Number(n).Expr
		delete(pending, name)
	}
	for _, e := range entries {
		define(e.Name, nil)
	}
	maps.Copy(s.all, s.constants)
}

// Formula reads an expression that may use every name but the state's.
func (s *Scope) Formula(n document.Node) Formula {
	f := s.StateFormula(n)
	if f.Expr.UsesState() {
		n.Fail("the state z may be used only in equation.source, a boundary's flux and objective.integrand")
	}
	return f
}

// StateFormula reads an expression that may use every name.
func (s *Scope) StateFormula(n document.Node) Formula {
	f := Formula{expr.Number(1), n.Place}
	source := n.Text("a number or an expression")
	if n.Failed() {
		return f
	}
	e, err := expr.Parse(source, s.all)
	if err != nil {
		return s.refuse(n, err)
	}
	for _, name := range expr.Names(source) {
		if _, seen := s.used[name]; !seen {
			s.used[name] = n.Place
		}
	}
	return Formula{finite(n, e), n.Place}
}

// Number reads an expression in the constants.
func (s *Scope) Number(n document.Node) Number {
	source := n.Text("a number")
	result := Number{1, Formula{expr.Number(1), n.Place}}
	if n.Failed() {
		return result
	}
	for _, name := range expr.Names(source) {
		if s.constants[name] == nil && s.all[name] != nil {
			n.Fail("this must be a fixed number, so it may use constants but not %s", name)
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

func (s *Scope) refuse(n document.Node, err error) Formula {
	if IsInfinity(n.YAML.Value) || strings.EqualFold(strings.TrimPrefix(n.YAML.Value, "."), "nan") {
		n.Fail("%s is not a finite number", n.YAML.Value)
	}
	n.Fail("%w", err)
	return Formula{expr.Number(1), n.Place}
}

// IsInfinity reports whether text is a spelling of infinity, of either sign.
func IsInfinity(text string) bool {
	text = strings.ToLower(strings.TrimLeft(text, "+-."))
	return text == "inf" || text == "infinity"
}

func finite(n document.Node, e *expr.Expr) *expr.Expr {
	if value, constant := e.Constant(); constant && !spec.Finite(value) {
		n.Fail("%.60q is %v, not a finite number", n.YAML.Value, value)
	}
	return e
}

// FormulaOr is Formula with a default.
func (s *Scope) FormulaOr(n document.Node, fallback float64) Formula {
	if !n.Present() {
		return Formula{expr.Number(fallback), n.Place}
	}
	return s.Formula(n)
}

// Fixed is a number that the file does not spell out.
func Fixed(value float64, place document.Place) Number {
	return Number{value, Formula{expr.Number(value), place}}
}

// Positive reads a number above 0.
func (s *Scope) Positive(n document.Node) Number {
	number := s.Number(n)
	if !(number.Value > 0) {
		n.Fail("it must be positive, but is %v", number.Value)
	}
	return number
}

// Count reads a whole number from 1 to limit.
func (s *Scope) Count(n document.Node, limit int) int {
	value := s.Number(n).Value
	switch {
	case value != math.Trunc(value) || value < 1:
		n.Fail("it must be a whole number of at least 1, but is %v", value)
	case value > float64(limit):
		n.Fail("it is %v; the limit is %d", value, limit)
	default:
		return int(value)
	}
	return 1
}

// format is the newest version of the file format that this code reads.
const format = 1

// ReadTop reads the top-level keys. It checks the format first, since a later one may have keys unknown here.
func ReadTop(root document.Node, keys []string) document.Fields {
	for _, e := range root.Entries() {
		if strings.EqualFold(e.Name, "format") {
			if version := New().Count(e.Node, math.MaxInt32); version > format {
				e.Fail("the file has format %d, but this version reads up to %d; upgrade sglscv", version, format)
			}
		}
	}
	return root.Fields(keys...)
}
