package problem

import (
	"math"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"

	"github.com/sglscv/sglscv/internal/text/document"
	"github.com/sglscv/sglscv/internal/text/laws"
	"github.com/sglscv/sglscv/internal/text/scope"
)

// ControlKind is a way for u to act, named by its key.
type ControlKind string

// The kinds of control.
const (
	Everywhere  ControlKind = ""
	InRegion    ControlKind = "region"
	ByFlux      ControlKind = "flux"
	ByDirichlet ControlKind = "dirichlet"
	ByActuators ControlKind = "actuators"
)

// Control says what u is.
type Control struct {
	Kind ControlKind
	// Groups are the regions, or the parts of the boundary.
	Groups []Group
	// Gain multiplies a control that acts everywhere or in a region.
	Gain      Coefficient
	Actuators []Actuator
	Place     Place
}

// Actuator is a source with one entry of u.
type Actuator struct {
	Name string
	// It is a unit source at Point if that has coordinates, and else has the Shape.
	Point Point
	Shape Coefficient
	// Bounds are its own, or else the problem's.
	Bounds Bounds
}

// Bounds are formulas without parameters, and infinite where there is no bound.
type Bounds struct {
	Lower, Upper Formula
	Place        Place
}

func readControl(s *scope.Scope, n document.Node, bounds Bounds) Control {
	if n.Empty() {
		return Control{Place: n.Place}
	}
	if !n.Is(yaml.MappingNode) {
		n.Fail("expected one of region, flux, dirichlet, actuators, such as {region: heater}; a coefficient of u belongs under equation")
	}
	kinds := []string{"region", "flux", "dirichlet", "actuators"}
	kind, value := n.Fields(kinds...).OneOf(kinds...)
	c := Control{Kind: ControlKind(kind), Place: value.Place}
	switch c.Kind {
	case InRegion:
		c.Groups = groups(value, "a physical group")
	case ByActuators:
		c.Actuators = readActuators(s, value, bounds)
	default:
		c.Groups = groups(value, boundaryPart)
	}
	return c
}

func readActuators(s *scope.Scope, n document.Node, bounds Bounds) []Actuator {
	var actuators []Actuator
	lines := map[string]int{}
	for _, item := range n.Items(document.MaxEntries) {
		f := item.Fields("name", "shape", "point", "min", "max")
		name := f.Require("name")
		a := Actuator{Name: name.Text("a name"), Bounds: readBounds(s, item, f, bounds)}
		if first, taken := lines[a.Name]; taken {
			name.Fail("the name %.40q is already taken on line %d", a.Name, first)
		}
		lines[a.Name] = name.Line
		if a.Name == "" || len(a.Name) > 200 || strings.ContainsFunc(a.Name, unicode.IsControl) {
			name.Fail("a name is one line of 1 to 200 bytes")
		}
		switch key, value := f.OneOf("shape", "point"); key {
		case "point":
			a.Point = readPoint(s, value)
		case "shape":
			a.Shape = coefficient(s, value, 0)
			if a.Shape.Default.Expr == nil {
				a.Shape.Default = constant(0, value.Place)
			}
		}
		actuators = append(actuators, a)
	}
	if len(actuators) == 0 {
		n.Fail("expected a list of at least one actuator")
	}
	return actuators
}

func readPoint(s *scope.Scope, n document.Node) Point {
	p, items := Point{Place: n.Place}, []document.Node{n}
	if n.Is(yaml.SequenceNode) {
		items = components(n)
	}
	for _, item := range items {
		p.Coordinates = append(p.Coordinates, s.Number(item))
	}
	return p
}

func unbounded(place Place) Bounds {
	return Bounds{constant(math.Inf(-1), place), constant(math.Inf(1), place), place}
}

// readBounds reads the keys min and max of n, which replace those of b.
func readBounds(s *scope.Scope, n document.Node, f document.Fields, b Bounds) Bounds {
	read := func(bound *Formula, value document.Node, sign int) {
		if !value.Present() {
			return
		}
		b.Place = n.Place
		if value.Empty() || scope.IsInfinity(value.YAML.Value) {
			*bound = laws.ReadBound(s, value, sign).Formula
			return
		}
		*bound = s.Formula(value)
		if bound.Expr.UsesParameters() {
			value.Fail("a bound may use constants, coordinates and data, but nothing uncertain")
		}
	}
	read(&b.Lower, f.Get("min"), -1)
	read(&b.Upper, f.Get("max"), 1)
	lower, fixedLower := b.Lower.Expr.Constant()
	if upper, fixedUpper := b.Upper.Expr.Constant(); fixedLower && fixedUpper && lower > upper {
		n.Fail("min is %v, above max, which is %v", lower, upper)
	}
	return b
}

// closed reports whether there is a bound on both sides.
func (b Bounds) closed() bool {
	lower, _ := b.Lower.Expr.Constant()
	upper, _ := b.Upper.Expr.Constant()
	return !math.IsInf(lower, 0) && !math.IsInf(upper, 0)
}
