// Package vtu writes nodal fields as a VTK unstructured grid, for ParaView.
package vtu

import (
	"bufio"
	"encoding/base64"
	"encoding/binary"
	"encoding/xml"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/sglscv/sglscv/internal/spec"
)

// Field is a named value at each node.
type Field struct {
	Name   string
	Values []float64
}

// cellTypes are VTK's numbers for a vertex, a line, a triangle and a tetrahedron, by their corners.
var cellTypes = [...]uint8{1: 1, 2: 3, 3: 5, 4: 10}

// Write stores the fields exactly, with the first as the one to colour by.
// Without cells each node is a vertex. Without nodes entry i stands at (i, 0, 0).
func Write(w io.Writer, m spec.Mesh, fields ...Field) error {
	size := spec.NodeCount(m)
	if size == 0 && len(fields) > 0 {
		size = len(fields[0].Values)
	}
	for _, field := range fields {
		if len(field.Values) != size {
			return fmt.Errorf("the field %q has %d values for %d nodes", field.Name, len(field.Values), size)
		}
	}
	points := make([]float64, 3*size)
	for i := range size {
		points[3*i] = float64(i)
		copy(points[3*i:], m.Coordinates[m.Dimension*i:m.Dimension*(i+1)])
	}
	connectivity, offsets, types := cells(size, m)

	// A bufio.Writer keeps its first error for Flush.
	out := bufio.NewWriter(w)
	fmt.Fprintf(out, `<?xml version="1.0"?>
<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">
<UnstructuredGrid>
<Piece NumberOfPoints="%d" NumberOfCells="%d">
<Points>
`, size, len(types))
	writeArray(out, `type="Float64" NumberOfComponents="3"`, points)
	fmt.Fprint(out, "</Points>\n<Cells>\n")
	writeArray(out, `type="Int32" Name="connectivity"`, connectivity)
	writeArray(out, `type="Int32" Name="offsets"`, offsets)
	writeArray(out, `type="UInt8" Name="types"`, types)
	fmt.Fprint(out, "</Cells>\n")
	if len(fields) > 0 {
		fmt.Fprintf(out, "<PointData Scalars=\"%s\">\n", escape(fields[0].Name))
		for _, field := range fields {
			writeArray(out, `type="Float64" Name="`+escape(field.Name)+`"`, field.Values)
		}
		fmt.Fprint(out, "</PointData>\n")
	}
	fmt.Fprint(out, "</Piece>\n</UnstructuredGrid>\n</VTKFile>\n")
	return out.Flush()
}

func cells(nodes int, m spec.Mesh) (connectivity, offsets []int32, types []uint8) {
	connectivity, corners := m.Cells, m.Corners
	if len(connectivity) == 0 {
		connectivity, corners = make([]int32, nodes), 1
		for i := range connectivity {
			connectivity[i] = int32(i)
		}
	}
	offsets = make([]int32, len(connectivity)/corners)
	for i := range offsets {
		offsets[i] = int32((i + 1) * corners)
	}
	return connectivity, offsets, slices.Repeat([]uint8{cellTypes[corners]}, len(offsets))
}

// writeArray encodes the length in bytes and the values as one base64 text.
// Their errors can only be out's, which keeps them.
func writeArray[T float64 | int32 | uint8](out *bufio.Writer, attributes string, values []T) {
	fmt.Fprintf(out, `<DataArray %s format="binary">`, attributes)
	encoder := base64.NewEncoder(base64.StdEncoding, out)
	_ = binary.Write(encoder, binary.LittleEndian, uint64(binary.Size(values)))
	for chunk := range slices.Chunk(values, 1<<13) {
		_ = binary.Write(encoder, binary.LittleEndian, chunk)
	}
	_ = encoder.Close()
	fmt.Fprint(out, "</DataArray>\n")
}

func escape(text string) string {
	var escaped strings.Builder
	_ = xml.EscapeText(&escaped, []byte(text)) // a Builder cannot fail
	return escaped.String()
}
