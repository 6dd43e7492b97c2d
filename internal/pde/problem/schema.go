package problem

import (
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"

	"github.com/sglscv/sglscv/internal/pde/mesh"
	"github.com/sglscv/sglscv/internal/text/expr"
)

// format is the newest version of the file format that this code reads.
const format = 1

var topKeys = []string{
	"name", "constants", "mesh", "parameters", "fields", "equation", "boundary", "objective", "bounds", "format",
}

// Resolve gives the problem with some constants replaced. It ignores overrides
// of constants that the file does not have.
func (f *File) Resolve(overrides Overrides) (*Problem, error) {
	root, s := f.root(), newNames()
	top := readTop(root, topKeys)
	p := &Problem{Name: f.readName(top.get("name"))}
	s.readConstants(top.get("constants"), overrides)
	p.Constants = slices.Sorted(maps.Keys(s.constants))
	p.Parameters = s.readParameters(top.get("parameters"))
	declared := len(p.Parameters)
	s.readFields(top.get("fields"), p)
	p.Laws = s.laws

	p.Mesh.Place = top.require("mesh").Place
	switch key, value := top.get("mesh").fields("cells", "file").oneOf("cells", "file"); key {
	case "cells":
		p.Mesh.Cells, p.Mesh.Place = s.count(value, mesh.MaxCells), value.Place
	case "file":
		p.Mesh.File, p.Mesh.Place = f.dataFile(value), value.Place
	}

	equation := top.require("equation").fields("diffusion", "velocity", "reaction", "source", "control")
	p.Diffusion = s.coefficient(equation.require("diffusion"), 1)
	p.Velocity = s.velocity(equation.get("velocity"))
	p.Reaction = s.coefficient(equation.get("reaction"), 0)
	p.Source = f.nodal(s, equation.get("source"))
	p.Control = s.coefficient(equation.get("control"), 1)
	p.Boundary, p.BoundaryPlace = s.boundary(top.get("boundary")), top.get("boundary").Place

	objective := top.require("objective").fields("target", "weight", "beta")
	p.Target = f.nodal(s, objective.get("target"))
	p.Weight = s.coefficient(objective.get("weight"), 1)
	if p.Beta = s.number(objective.require("beta")); p.Beta.Value < 0 {
		objective.get("beta").fail("it must not be negative, but is %v", p.Beta.Value)
	}
	p.Lower, p.Upper = s.bounds(top.get("bounds"))
	if root.failed() {
		return nil, *root.fault
	}
	p.warn(s, declared)
	return p, nil
}

// readTop checks the format first, since a later one may have keys unknown here.
func readTop(root node, keys []string) fields {
	for _, e := range root.entries() {
		if strings.EqualFold(e.key, "format") {
			if version := newNames().count(e.node, math.MaxInt32); version > format {
				e.fail("the file has format %d, but this version reads up to %d; upgrade sglscv", version, format)
			}
		}
	}
	return root.fields(keys...)
}

func (p *Problem) warn(s *names, declared int) {
	var uncertain []string
	for _, parameter := range p.Parameters[:declared] {
		uncertain = append(uncertain, parameter.Name)
	}
	for _, field := range p.Fields {
		uncertain = append(uncertain, field.Name)
	}
	for _, name := range uncertain {
		if !s.used[name] {
			p.Notes = append(p.Notes, fmt.Sprintf("%v: no expression uses %s", s.declared[name], name))
		}
	}
	if p.Beta.Value == 0 {
		p.Notes = append(p.Notes, fmt.Sprintf("%v: with beta 0 there may be no single best control", p.Beta.Place))
	}
}

func (f *File) readName(n node) string {
	if n.empty() {
		return strings.TrimSuffix(filepath.Base(f.label), filepath.Ext(f.label))
	}
	name := n.text("a name")
	if name == "" || len(name) > 200 || strings.ContainsFunc(name, unicode.IsControl) {
		n.fail("a name is one line of 1 to 200 bytes")
	}
	return name
}

func (s *names) coefficient(n node, fallback float64) Coefficient {
	c := Coefficient{Place: n.Place}
	if !n.is(yaml.MappingNode) {
		c.Default = s.formulaOr(n, fallback)
		return c
	}
	entries := n.entries()
	if len(entries) == 0 || len(entries) > maxEntries {
		n.fail("a map needs 1 to %d regions, but has %d", maxEntries, len(entries))
	}
	for _, e := range entries {
		if e.is(yaml.ScalarNode) && strings.HasSuffix(strings.ToLower(e.yaml.Value), ".csv") {
			e.fail("only source and target can come from a file; give an expression, or one for each region")
		}
		switch formula := s.formula(e.node); {
		case !strings.EqualFold(e.key, "default"):
			c.Regions = append(c.Regions, Region{e.key, formula})
		case c.Default.Expr != nil:
			e.fail("the key is given twice, first on line %d", c.Default.Place.Line)
		default:
			c.Default = formula
		}
	}
	return c
}

func (s *names) velocity(n node) (velocity [2]Formula) {
	zero := Formula{expr.Number(0), n.Place}
	// The default is documented as 0, so that spelling is allowed too.
	if !n.present() || n.is(yaml.ScalarNode) && n.yaml.Value == "0" {
		return [2]Formula{zero, zero}
	}
	if !n.is(yaml.SequenceNode) {
		n.fail("expected two components such as [1, 0], found %s", n.found())
	}
	switch items := n.items(maxEntries); {
	case len(items) == 2:
		return [2]Formula{s.formula(items[0]), s.formula(items[1])}
	case len(items) > 2:
		n.fail("expected two components, found %d; %s", len(items), commaAdvice)
	default:
		n.fail("expected two components, found %d", len(items))
	}
	return velocity
}

func (f *File) nodal(s *names, n node) Nodal {
	if !n.is(yaml.MappingNode) {
		return Nodal{Formula: s.formulaOr(n, 0)}
	}
	return Nodal{Formula{Place: n.Place}, f.dataFile(n.fields("nodes").require("nodes"))}
}

func (s *names) boundary(n node) []Condition {
	if n.empty() {
		return []Condition{{Where: "all", Place: n.Place, Kind: Dirichlet, Value: Formula{expr.Number(0), n.Place}}}
	}
	var conditions []Condition
	for _, item := range n.items(maxEntries) {
		f := item.fields("where", "dirichlet", "flux", "robin")
		where := f.require("where")
		kind, value := f.oneOf("dirichlet", "flux", "robin")
		c := Condition{Kind: Kind(kind)}
		if c.Kind == Robin {
			robin := value.fields("coefficient", "value")
			c.Coefficient, value = s.formula(robin.require("coefficient")), robin.require("value")
		}
		c.Value = s.formula(value)
		parts := []node{where}
		if where.is(yaml.SequenceNode) && len(where.yaml.Content) > 0 {
			parts = where.items(maxEntries)
		}
		for _, part := range parts {
			c.Where, c.Place = part.text("all, a side of the square or a physical group"), part.Place
			conditions = append(conditions, c)
		}
	}
	if len(conditions) > maxEntries {
		n.fail("there are %d conditions; the limit is %d", len(conditions), maxEntries)
	}
	return slices.Clip(conditions)
}

func (s *names) bounds(n node) (lower, upper Number) {
	f := n.fields("min", "max")
	read := func(n node, sign int) Number {
		open := n.is(yaml.ScalarNode) && isInfinity(n.yaml.Value) && strings.HasPrefix(n.yaml.Value, "-") == (sign < 0)
		if n.empty() || open {
			return fixed(math.Inf(sign), n.Place)
		}
		return s.number(n)
	}
	lower, upper = read(f.get("min"), -1), read(f.get("max"), 1)
	if lower.Value > upper.Value {
		n.fail("min is %v, above max, which is %v", lower.Value, upper.Value)
	}
	return lower, upper
}
