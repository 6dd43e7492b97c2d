package problem

import (
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/sglscv/sglscv/internal/pde/mesh"
	"github.com/sglscv/sglscv/internal/text/document"
	"github.com/sglscv/sglscv/internal/text/expr"
	"github.com/sglscv/sglscv/internal/text/laws"
	"github.com/sglscv/sglscv/internal/text/scope"
)

var topKeys = []string{
	"name", "constants", "mesh", "parameters", "correlation", "scenarios", "fields",
	"equation", "boundary", "objective", "bounds", "format",
}

// Resolve gives the problem with some constants replaced. It ignores overrides
// of constants that the file does not have.
func (f *File) Resolve(overrides scope.Overrides) (*Problem, error) {
	root, s := f.Root(), scope.New()
	top := scope.ReadTop(root, topKeys)
	p := &Problem{Name: top.Get("name").Title()}
	s.ReadConstants(top.Get("constants"), overrides)
	p.Constants = s.Constants()
	p.Uncertainty = laws.ReadUncertainty(s, top)
	declared := len(p.Parameters)
	readFields(s, top.Get("fields"), p)

	p.Mesh.Place = top.Require("mesh").Place
	switch key, value := top.Get("mesh").Fields("cells", "file").OneOf("cells", "file"); key {
	case "cells":
		p.Mesh.Cells, p.Mesh.Place = s.Count(value, mesh.MaxCells(2)), value.Place
	case "file":
		p.Mesh.File, p.Mesh.Place = f.dataFile(value), value.Place
	}

	equation := top.Require("equation").Fields("diffusion", "velocity", "reaction", "source", "control")
	p.Diffusion = coefficient(s, equation.Require("diffusion"), 1)
	p.Velocity = velocity(s, equation.Get("velocity"))
	p.Reaction = coefficient(s, equation.Get("reaction"), 0)
	p.Source = f.nodal(s, equation.Get("source"))
	p.Control = coefficient(s, equation.Get("control"), 1)
	p.Boundary, p.BoundaryPlace = boundary(s, top.Get("boundary")), top.Get("boundary").Place

	objective := top.Require("objective").Fields("target", "weight", "beta")
	p.Target = f.nodal(s, objective.Get("target"))
	p.Weight = coefficient(s, objective.Get("weight"), 1)
	if p.Beta = s.Number(objective.Require("beta")); p.Beta.Value < 0 {
		objective.Get("beta").Fail("it must not be negative, but is %v", p.Beta.Value)
	}
	p.Lower, p.Upper = laws.ReadBounds(s, top.Get("bounds"))
	if root.Failed() {
		return nil, root.Err()
	}
	p.warn(s, declared)
	return p, nil
}

func (p *Problem) warn(s *scope.Scope, declared int) {
	var uncertain []string
	for _, parameter := range p.Parameters[:declared] {
		uncertain = append(uncertain, parameter.Name)
	}
	for _, field := range p.Fields {
		uncertain = append(uncertain, field.Name)
	}
	for _, name := range uncertain {
		if used, place := s.Used(name); !used {
			p.Notes = append(p.Notes, fmt.Sprintf("%v: no expression uses %s", place, name))
		}
	}
	if p.Beta.Value == 0 {
		p.Notes = append(p.Notes, fmt.Sprintf("%v: with beta 0 there may be no single best control", p.Beta.Place))
	}
}

func coefficient(s *scope.Scope, n document.Node, fallback float64) Coefficient {
	c := Coefficient{Place: n.Place}
	if !n.Is(yaml.MappingNode) {
		c.Default = s.FormulaOr(n, fallback)
		return c
	}
	entries := n.Entries()
	if len(entries) == 0 || len(entries) > document.MaxEntries {
		n.Fail("a map needs 1 to %d regions, but has %d", document.MaxEntries, len(entries))
	}
	for _, e := range entries {
		if e.Is(yaml.ScalarNode) && strings.HasSuffix(strings.ToLower(e.YAML.Value), ".csv") {
			e.Fail("only source and target can come from a file; give an expression, or one for each region")
		}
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

func velocity(s *scope.Scope, n document.Node) (velocity [2]Formula) {
	zero := Formula{Expr: expr.Number(0), Place: n.Place}
	// The default is documented as 0, so that spelling is allowed too.
	if !n.Present() || n.Is(yaml.ScalarNode) && n.YAML.Value == "0" {
		return [2]Formula{zero, zero}
	}
	if !n.Is(yaml.SequenceNode) {
		n.Fail("expected two components such as [1, 0], found %s", n.Found())
	}
	switch items := n.Items(document.MaxEntries); {
	case len(items) == 2:
		return [2]Formula{s.Formula(items[0]), s.Formula(items[1])}
	case len(items) > 2:
		n.Fail("expected two components, found %d; %s", len(items), document.CommaAdvice)
	default:
		n.Fail("expected two components, found %d", len(items))
	}
	return velocity
}

func (f *File) nodal(s *scope.Scope, n document.Node) Nodal {
	if !n.Is(yaml.MappingNode) {
		return Nodal{Formula: s.FormulaOr(n, 0)}
	}
	return Nodal{Formula{Place: n.Place}, f.dataFile(n.Fields("nodes").Require("nodes"))}
}

func boundary(s *scope.Scope, n document.Node) []Condition {
	if n.Empty() {
		return []Condition{{Where: "all", Place: n.Place, Kind: Dirichlet, Value: Formula{Expr: expr.Number(0), Place: n.Place}}}
	}
	var conditions []Condition
	for _, item := range n.Items(document.MaxEntries) {
		f := item.Fields("where", "dirichlet", "flux", "robin")
		where := f.Require("where")
		kind, value := f.OneOf("dirichlet", "flux", "robin")
		c := Condition{Kind: Kind(kind)}
		if c.Kind == Robin {
			robin := value.Fields("coefficient", "value")
			c.Coefficient, value = s.Formula(robin.Require("coefficient")), robin.Require("value")
		}
		c.Value = s.Formula(value)
		parts := []document.Node{where}
		if where.Is(yaml.SequenceNode) && len(where.YAML.Content) > 0 {
			parts = where.Items(document.MaxEntries)
		}
		for _, part := range parts {
			c.Where, c.Place = part.Text("all, a side of the square or a physical group"), part.Place
			conditions = append(conditions, c)
		}
	}
	if len(conditions) > document.MaxEntries {
		n.Fail("there are %d conditions; the limit is %d", len(conditions), document.MaxEntries)
	}
	return slices.Clip(conditions)
}
