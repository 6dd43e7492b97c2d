// Package table reads and writes the values of a control or a field as CSV. It
// reads files as spreadsheets and scripts save them.
package table

import (
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/textfile"
)

// Limits on a file, well above a table of the largest mesh.
const (
	MaxBytes   = 2 << 30
	MaxColumns = 1000
)

// Layout says what the rows of a file are matched to: by name if they have
// names, else by position if they have positions, and else by their order.
type Layout struct {
	Size int
	// Mesh gives each entry's position. It may be the zero Mesh.
	Mesh spec.Mesh
	// Names label the entries. They may be nil.
	Names []string
}

// Control is the layout of a problem's u.
func Control(d spec.Description) Layout {
	return Layout{Size: d.Size, Mesh: spec.ControlMesh(d), Names: d.Names}
}

// Nodal is the layout of a value at each node. It reads no cells.
func Nodal(m spec.Mesh) Layout { return Layout{Size: spec.NodeCount(m), Mesh: m} }

// Read returns a value for each entry.
func (l Layout) Read(path string) ([]float64, error) {
	data, err := textfile.ReadRaw(path, MaxBytes)
	if err != nil {
		return nil, err
	}
	return l.Parse(path, data)
}

// Parse is Read on the bytes of a file, which errors call name.
func (l Layout) Parse(name string, data []byte) ([]float64, error) {
	// An export may list a node once for each cell around it: 6 triangles or 24 tetrahedra.
	copies := 8
	if l.Mesh.Dimension == 3 {
		copies = 32
	}
	s := &sheet{name: name, dimension: l.Mesh.Dimension, entries: indexNames(l.Names)}
	if err := s.read(data, copies*l.Size+1000); err != nil {
		return nil, err
	}
	if column := s.nameColumn(); column >= 0 {
		return s.matchNames(column, l.Names)
	}
	if len(s.rows) == l.Size+1 {
		s.dropNumberedHeader()
	}
	columns, err := s.chooseColumns()
	if err != nil {
		return nil, err
	}
	numbers, err := s.numbers(columns)
	if err != nil {
		return nil, err
	}
	switch {
	case len(columns) == 1 && len(s.rows) != l.Size:
		return nil, spec.BadInput("%s: there are %d values, expected %d; they stand on lines %d to %d",
			name, len(s.rows), l.Size, s.rows[0].line, s.rows[len(s.rows)-1].line)
	case len(columns) == 1:
		return numbers[0], nil
	case s.dimension == 0:
		return nil, spec.BadInput("%s: the rows have positions, but the problem has no mesh to match them to; "+
			"give one column of %d values", name, l.Size)
	}
	return s.match(columns, numbers, l.Mesh)
}

// ParseScattered reads rows of a position and a value, wherever the positions
// are. The coordinates come point after point, as in a spec.Mesh.
func ParseScattered(name string, data []byte, dimension int) (coordinates, values []float64, err error) {
	s := &sheet{name: name, dimension: dimension}
	if err := s.read(data, len(data)); err != nil {
		return nil, nil, err
	}
	columns, err := s.chooseColumns()
	if err != nil {
		return nil, nil, err
	}
	if len(columns) == 1 {
		return nil, nil, s.errorf(0, "there is one column, expected %s,value", positionHeader(dimension))
	}
	numbers, err := s.numbers(columns)
	if err != nil {
		return nil, nil, err
	}
	for row := range s.rows {
		for _, axis := range numbers[:dimension] {
			coordinates = append(coordinates, axis[row])
		}
	}
	return coordinates, numbers[dimension], nil
}
