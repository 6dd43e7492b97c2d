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
)

// Field is a named value at each node.
type Field struct {
	Name   string
	Values []float64
}

// VTK's numbers for the types of cell.
const (
	vertexCell   = 1
	triangleCell = 5
)

// Write stores the fields exactly, with the first as the one to colour by.
// Without triangles each node is a vertex. Without nodes entry i stands at (i, 0).
func Write(w io.Writer, nodes [][2]float64, triangles [][3]int32, fields ...Field) error {
	size := len(nodes)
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
		if len(nodes) > 0 {
			points[3*i], points[3*i+1] = nodes[i][0], nodes[i][1]
		}
	}
	connectivity, offsets, types := cells(size, triangles)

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

func cells(nodes int, triangles [][3]int32) (connectivity, offsets []int32, types []uint8) {
	if len(triangles) == 0 {
		for i := range int32(nodes) {
			connectivity, offsets = append(connectivity, i), append(offsets, i+1)
		}
		return connectivity, offsets, slices.Repeat([]uint8{vertexCell}, nodes)
	}
	connectivity, offsets = make([]int32, 0, 3*len(triangles)), make([]int32, len(triangles))
	for i, triangle := range triangles {
		connectivity = append(connectivity, triangle[:]...)
		offsets[i] = int32(len(connectivity))
	}
	return connectivity, offsets, slices.Repeat([]uint8{triangleCell}, len(triangles))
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
