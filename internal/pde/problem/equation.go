package problem

import (
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/sglscv/sglscv/internal/text/document"
	"github.com/sglscv/sglscv/internal/text/expr"
	"github.com/sglscv/sglscv/internal/text/scope"
)

const maxDimension = 3

func (f *File) readEquation(s *scope.Scope, n document.Node, p *Problem) {
	equation := n.Fields("diffusion", "velocity", "reaction", "source", "control", "stabilization")
	p.Diffusion = tensor(s, equation.Require("diffusion"))
	p.Velocity = velocity(s, equation.Get("velocity"))
	p.Reaction = coefficient(s, equation.Get("reaction"), 0)
	p.Source = f.nodal(s.StateFormula, equation.Get("source"))
	p.Control.Gain = coefficient(s, equation.Get("control"), 1)
	if gain := equation.Get("control"); gain.Present() && p.Control.Kind != Everywhere && p.Control.Kind != InRegion {
		p.note(gain.Place, "this has no effect on a control that is given by %s", p.Control.Kind)
	}
	if method := equation.Get("stabilization"); method.Present() {
		p.Stabilized = method.Choice("supg", "none") == "supg"
	}
}

func constant(value float64, place Place) Formula {
	return Formula{Expr: expr.Number(value), Place: place}
}

func coefficient(s *scope.Scope, n document.Node, fallback float64) Coefficient {
	c := Coefficient{Place: n.Place}
	if !n.Is(yaml.MappingNode) {
		refuseFile(n)
		c.Default = s.FormulaOr(n, fallback)
		return c
	}
	entries := n.Entries()
	if len(entries) == 0 || len(entries) > document.MaxEntries {
		n.Fail("a map needs 1 to %d regions, but has %d", document.MaxEntries, len(entries))
	}
	for _, e := range entries {
		refuseFile(e.Node)
		switch formula := s.Formula(e.Node); {
		case !strings.EqualFold(e.Name, "default"):
			c.Regions = append(c.Regions, Region{e.Name, formula})
		case c.Default.Expr != nil:
			e.Fail("the key is given twice, first on line %d", c.Default.Place.Line)
		default:
			c.Default = formula
		}
	}
	return c
}

func refuseFile(n document.Node) {
	if n.Is(yaml.ScalarNode) && strings.HasSuffix(strings.ToLower(n.YAML.Value), ".csv") {
		n.Fail("a coefficient cannot name a file; give the file a name under the top-level key data, and use that name here")
	}
}

// components reads a list that has an item for each dimension.
func components(n document.Node) []document.Node {
	items := n.Items(document.MaxEntries)
	for _, item := range items {
		if item.Is(yaml.ScalarNode) && strings.Count(item.YAML.Value, "(") > strings.Count(item.YAML.Value, ")") && len(items) > 1 {
			n.Fail("%.40q lacks a \")\"; %s", item.YAML.Value, document.CommaAdvice)
		}
	}
	switch {
	case len(items) > maxDimension:
		n.Fail("expected a component for each dimension, found %d; %s", len(items), document.CommaAdvice)
	case len(items) == 0:
		n.Fail("expected a component for each dimension, found none")
	}
	return items
}

func tensor(s *scope.Scope, n document.Node) Tensor {
	t := Tensor{Place: n.Place}
	if !n.Is(yaml.SequenceNode) {
		t.Entries = []TensorEntry{{Isotropic, Isotropic, coefficient(s, n, 1)}}
		return t
	}
	rows := components(n)
	t.Dimension = len(rows)
	full := slices.ContainsFunc(rows, func(row document.Node) bool { return row.Is(yaml.SequenceNode) })
	for i, row := range rows {
		if !full {
			t.Entries = append(t.Entries, TensorEntry{i, i, coefficient(s, row, 1)})
			continue
		}
		if !row.Is(yaml.SequenceNode) || len(components(row)) != len(rows) {
			row.Fail("each of the tensor's %d rows must be a list of %[1]d coefficients", len(rows))
			break
		}
		for j, entry := range components(row) {
			t.Entries = append(t.Entries, TensorEntry{i, j, coefficient(s, entry, 0)})
		}
	}
	return t
}

func velocity(s *scope.Scope, n document.Node) Vector {
	v := Vector{Place: n.Place}
	switch {
	// The default is documented as 0, so that spelling is allowed too.
	case !n.Present() || n.Is(yaml.ScalarNode) && n.YAML.Value == "0":
	case n.Is(yaml.SequenceNode):
		for _, item := range components(n) {
			v.Components = append(v.Components, s.Formula(item))
		}
	case n.Is(yaml.MappingNode):
		n.Fail("expected a list of components such as [1, 0], found %s", n.Found())
	default:
		v.Components = []Formula{s.Formula(n)}
	}
	return v
}

// nodal reads a formula, which is 0 by default, or a file.
func (f *File) nodal(formula func(document.Node) Formula, n document.Node) Nodal {
	switch {
	case !n.Present():
		return Nodal{Formula: constant(0, n.Place)}
	case !n.Is(yaml.MappingNode):
		return Nodal{Formula: formula(n)}
	}
	return Nodal{Formula{Place: n.Place}, f.dataFile(n.Fields("nodes").Require("nodes"))}
}

func boundary(s *scope.Scope, n document.Node) []Condition {
	if n.Empty() {
		return []Condition{{Where: Group{"all", n.Place}, Kind: Dirichlet, Value: constant(0, n.Place)}}
	}
	var conditions []Condition
	for _, item := range n.Items(document.MaxEntries) {
		f := item.Fields("where", "dirichlet", "flux", "robin")
		where := f.Require("where")
		kind, value := f.OneOf("dirichlet", "flux", "robin")
		c := Condition{Kind: Kind(kind)}
		switch c.Kind {
		case Robin:
			robin := value.Fields("coefficient", "value")
			c.Coefficient, c.Value = s.Formula(robin.Require("coefficient")), s.Formula(robin.Require("value"))
		case Flux:
			c.Value = s.StateFormula(value)
		default:
			c.Value = s.Formula(value)
		}
		for _, c.Where = range groups(where, boundaryPart) {
			conditions = append(conditions, c)
		}
	}
	if len(conditions) > document.MaxEntries {
		n.Fail("there are %d conditions; the limit is %d", len(conditions), document.MaxEntries)
	}
	return slices.Clip(conditions)
}

const boundaryPart = "all, a side or a physical group"

// oneOrMore reads a value, or a list of them.
func oneOrMore(n document.Node) []document.Node {
	if n.Is(yaml.SequenceNode) && len(n.YAML.Content) > 0 {
		return n.Items(document.MaxEntries)
	}
	return []document.Node{n}
}

func groups(n document.Node, expected string) []Group {
	var list []Group
	for _, item := range oneOrMore(n) {
		list = append(list, Group{item.Text(expected), item.Place})
	}
	return list
}
