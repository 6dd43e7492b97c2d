package problem

import (
	"fmt"
	"math"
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
	"name", "constants", "mesh", "parameters", "correlation", "scenarios", "fields", "data",
	"equation", "boundary", "control", "objective", "bounds", "format",
}

var axisNames = []string{"x1", "x2", "x3"}

// Resolve gives the problem with some constants replaced. It ignores overrides
// of constants that the file does not have.
func (f *File) Resolve(overrides scope.Overrides) (*Problem, error) {
	root, s := f.Root(), scope.New()
	// A file's own names hide these two, which older files were free to use.
	s.Bind("x3", expr.Coordinate(Axes[2]))
	s.Bind("z", expr.State())
	top := scope.ReadTop(root, topKeys)
	p := &Problem{Name: top.Get("name").Title()}
	s.ReadConstants(top.Get("constants"), overrides)
	p.Constants = s.Constants()
	p.Uncertainty = laws.ReadUncertainty(s, top)
	declared := len(p.Parameters)
	readFields(s, top.Get("fields"), p)
	p.Data = f.readData(s, top.Get("data"), FirstTable+len(p.Parameters)-declared)
	p.Mesh = f.readMesh(s, top.Require("mesh"))

	bounds := top.Get("bounds")
	p.Bounds = readBounds(s, bounds, bounds.Fields("min", "max"), unbounded(bounds.Place))
	p.Control = readControl(s, top.Get("control"), p.Bounds)
	f.readEquation(s, top.Require("equation"), p)
	p.Boundary, p.BoundaryPlace = boundary(s, top.Get("boundary")), top.Get("boundary").Place
	f.readObjective(s, top.Require("objective"), p)
	if root.Failed() {
		return nil, root.Err()
	}
	for axis, name := range axisNames {
		if _, hidden := s.Declared(name); !hidden {
			p.AxisUses[axis], _ = s.Used(name)
		}
	}
	p.noteUnused(s, declared)
	return p, nil
}

func (p *Problem) note(place Place, format string, args ...any) {
	p.Notes = append(p.Notes, fmt.Sprintf("%v: %s", place, fmt.Sprintf(format, args...)))
}

func (p *Problem) noteUnused(s *scope.Scope, declared int) {
	var names []string
	for _, parameter := range p.Parameters[:declared] {
		names = append(names, parameter.Name)
	}
	for _, field := range p.Fields {
		names = append(names, field.Name)
	}
	for _, data := range p.Data {
		names = append(names, data.Name)
	}
	for _, name := range names {
		if _, used := s.Used(name); !used {
			place, _ := s.Declared(name)
			p.note(place, "no expression uses %s", name)
		}
	}
}

func (f *File) readMesh(s *scope.Scope, n document.Node) Mesh {
	keys := n.Fields("cells", "dimension", "file", "periodic", "refine", "coarser")
	key, value := keys.OneOf("cells", "file")
	dimension, periodic := keys.Get("dimension"), keys.Get("periodic")
	m := Mesh{Place: value.Place, PeriodicPlace: periodic.Place}
	if dimension.Present() {
		m.Dimension = s.Count(dimension, maxDimension)
	}
	if key == "file" {
		m.File, m.JoinPairs = f.dataFile(value), periodic.Present() && periodic.Choice("true", "false") == "true"
		m.Refine = readRefine(s, keys.Get("refine"))
		if coarser := keys.Get("coarser"); !coarser.Empty() {
			for _, item := range oneOrMore(coarser) {
				m.Coarser = append(m.Coarser, f.dataFile(item))
			}
		}
		return m
	}
	for _, name := range []string{"refine", "coarser"} {
		if n := keys.Get(name); n.Present() {
			n.Fail("it goes with a mesh file; with cells, set their number, and the coarser meshes are made for you")
		}
	}
	if m.Dimension == 0 {
		m.Dimension = 2
	}
	m.Cells = s.Count(value, mesh.MaxCells(m.Dimension))
	if periodic.Empty() || periodic.Is(yaml.ScalarNode) && strings.EqualFold(periodic.YAML.Value, "false") {
		return m
	}
	for _, item := range oneOrMore(periodic) {
		m.PeriodicAxes[slices.Index(axisNames, item.Choice(axisNames[:m.Dimension]...))] = true
	}
	if m.Cells < 3 {
		periodic.Fail("a periodic mesh needs at least 3 cells along each axis, but has %d", m.Cells)
	}
	return m
}

func readRefine(s *scope.Scope, n document.Node) int {
	const most = 12 // one triangle then has 8 million nodes
	if n.Empty() {
		return 0
	}
	times := s.Number(n).Value
	if times != math.Trunc(times) || times < 0 || times > most {
		n.Fail("it must be a whole number from 0 to %d, but is %v", most, times)
		return 0
	}
	return int(times)
}

// readData names the tables of measured values, which become the coordinates from the given one on.
func (f *File) readData(s *scope.Scope, n document.Node, coordinate int) []Data {
	var list []Data
	for i, item := range n.Items(document.MaxEntries) {
		keys := item.Fields("name", "file", "interpolation")
		d := Data{Name: keys.Require("name").Text("a name"), File: f.dataFile(keys.Require("file"))}
		s.Declare(keys.Get("name"), d.Name)
		s.Bind(d.Name, expr.Coordinate(coordinate+i))
		if method := keys.Get("interpolation"); method.Present() {
			d.Interpolation = method.Choice("kriging", "inverse-distance", "nearest")
		}
		list = append(list, d)
	}
	return list
}
