// Package mesh holds plane triangle meshes: the unit square and Gmsh files.
package mesh

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/suggest"
)

// Limits on a mesh, well above what a workstation can solve.
const (
	MaxCells     = 4096
	MaxNodes     = 20_000_000
	MaxElements  = 3 * MaxNodes
	MaxFileBytes = 4 << 30
)

// All names the whole boundary in Mesh.Edges.
const All = "all"

// Mesh is a conforming triangulation. Callers change nothing in it.
type Mesh struct {
	// Nodes are all used by some triangle.
	Nodes [][2]float64
	// Triangles are counter-clockwise, distinct and of positive area.
	Triangles [][3]int32
	// Boundary lists the edges that lie on one triangle only, with the domain on their left.
	Boundary [][2]int32
	// Groups are sorted by dimension, then number. They may overlap.
	Groups []Group
	// Notes are warnings for the user.
	Notes []string
}

// Group is a physical group, or a side of the square.
type Group struct {
	// Dimension is 0 for points, 1 for curves and 2 for surfaces.
	Dimension int
	// Number is 0 for a side of the square.
	Number int
	// Name may be empty.
	Name string
	// Edges of a curve are distinct edges of triangles, and may be interior.
	Edges [][2]int32
	// Triangles of a surface are ascending indices into Mesh.Triangles.
	Triangles []int32
}

var kinds = [...]string{"point", "curve", "surface"}

// Label is the group's name, or its number if it has none.
func (g *Group) Label() string {
	if g.Name != "" {
		return g.Name
	}
	return strconv.Itoa(g.Number)
}

// Edges returns the edges of All, or of the curve with this name or number.
func (m *Mesh) Edges(where string) ([][2]int32, error) {
	if where == All {
		return m.Boundary, nil
	}
	group, err := m.find(1, where)
	if err != nil {
		return nil, err
	}
	return group.Edges, nil
}

// Region returns the triangles of the surface with this name or number.
func (m *Mesh) Region(name string) ([]int32, error) {
	group, err := m.find(2, name)
	if err != nil {
		return nil, err
	}
	return group.Triangles, nil
}

// Area returns the area of triangle t.
func (m *Mesh) Area(t int) float64 {
	v := m.Triangles[t]
	return cross(m.Nodes[v[0]], m.Nodes[v[1]], m.Nodes[v[2]]) / 2
}

// cross is twice the signed area of abc. The conversions forbid fused
// multiply-adds, so that every CPU gives the same bits.
func cross(a, b, c [2]float64) float64 {
	return float64((b[0]-a[0])*(c[1]-a[1])) - float64((b[1]-a[1])*(c[0]-a[0]))
}

// find prefers the exact name, then the number, then the name in another case.
func (m *Mesh) find(dimension int, label string) (*Group, error) {
	number, _ := strconv.Atoi(label)
	for _, matches := range []func(*Group) bool{
		func(g *Group) bool { return g.Name != "" && g.Name == label },
		func(g *Group) bool { return g.Number != 0 && g.Number == number },
		func(g *Group) bool { return g.Name != "" && strings.EqualFold(g.Name, label) },
	} {
		var found []*Group
		for i := range m.Groups {
			if g := &m.Groups[i]; g.Dimension == dimension && matches(g) {
				found = append(found, g)
			}
		}
		switch {
		case len(found) > 1:
			return nil, spec.BadInput("%q could be physical %s %d or %d; give the number",
				label, kinds[dimension], found[0].Number, found[1].Number)
		case len(found) == 1 && len(found[0].Edges)+len(found[0].Triangles) == 0:
			return nil, spec.BadInput("physical %s %q has no elements on the triangles of the mesh "+
				"(Gmsh drops the groups from a 2.2 file saved with all elements; save it as 4.1)", kinds[dimension], label)
		case len(found) == 1:
			return found[0], nil
		}
	}
	return nil, m.unknownGroup(dimension, label)
}

func (m *Mesh) unknownGroup(dimension int, label string) error {
	var valid []string
	if dimension == 1 {
		valid = append(valid, All)
	}
	other := ""
	for i := range m.Groups {
		if g := &m.Groups[i]; g.Dimension == dimension {
			valid = append(valid, g.Label())
		} else if g.Label() == label || (g.Number != 0 && strconv.Itoa(g.Number) == label) {
			other = fmt.Sprintf(", only a %s", kinds[g.Dimension])
		}
	}
	if len(valid) == 0 {
		return spec.BadInput("the mesh has no %s %q%s; it has no physical surfaces at all", kinds[dimension], label, other)
	}
	const shown = 20
	listed := valid
	if len(valid) > shown {
		listed = append(slices.Clone(valid[:shown]), "…")
	}
	return spec.BadInput("the mesh has no %s %q%s%s; it has %s",
		kinds[dimension], label, other, suggest.Nearest(label, valid), strings.Join(listed, ", "))
}
