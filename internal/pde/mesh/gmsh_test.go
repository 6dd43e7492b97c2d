package mesh

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/sglscv/sglscv/internal/spec"
)

const problems = "../../../testdata/problems/"

var plateFiles = []string{"plate.msh", "plate-2.2.msh", "plate-2.2-binary.msh", "plate-4.1-binary.msh"}

// Both describe the unit square in two triangles, one of them clockwise. The
// tags have gaps and are out of order, node 15 is unused, and groups overlap.
const (
	square2 = `$MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
2
1 1 "cold wall"
2 1 "lower"
$EndPhysicalNames
$Nodes
5
40 0 1 0
10 0 0 0
15 9 9 9
20 1 0 0
30 1 1 0
$EndNodes
$Elements
7
1 15 2 0 1 15
2 1 2 1 1 10 20
3 1 2 7 1 20 10
4 1 0 20 30
5 2 2 1 1 10 20 30
6 2 2 8 1 20 30 10
7 2 4 8 2 1 3 10 40 30
$EndElements
`
	square4 = `$MeshFormat
4.1 0 8
$EndMeshFormat
$PhysicalNames
2
1 1 "cold wall"
2 1 "lower"
$EndPhysicalNames
$Entities
1 2 2 0
1 9 9 9 0
1 0 0 0 1 0 0 2 1 -7 0
2 1 0 0 1 1 0 0 0
1 0 0 0 1 1 0 2 1 8 1 1
2 0 0 0 1 1 0 1 8 0
$EndEntities
$Nodes
2 5 10 40
1 1 1 2
40
10
0 1 0 0.5
0 0 0 0.7
2 1 0 3
15
20
30
9 9 9
1 0 0
1 1 0
$EndNodes
$Elements
4 4 1 4
1 1 1 1
1 10 20
1 2 1 1
2 20 30
2 1 2 1
3 10 20 30
2 2 2 1
4 10 40 30
$EndElements
`
)

var square = &Mesh{
	Dimension: 2,
	Nodes:     [][3]float64{{0, 0}, {1, 0}, {1, 1}, {0, 1}},
	Cells:     Simplices{3, []int32{0, 1, 2, 0, 2, 3}},
	Boundary:  Simplices{2, []int32{0, 1, 1, 2, 2, 3, 3, 0}},
	Groups: []Group{
		{Dimension: 1, Number: 1, Name: "cold wall", Facets: Simplices{2, []int32{0, 1}}},
		{Dimension: 1, Number: 7, Facets: Simplices{2, []int32{0, 1}}},
		{Dimension: 2, Number: 1, Name: "lower", Cells: []int32{0}},
		{Dimension: 2, Number: 8, Cells: []int32{0, 1}},
	},
}

func wantSquare(t *testing.T, name string, data []byte) {
	t.Helper()
	if m, err := Parse(name, data); err != nil || !reflect.DeepEqual(m, square) {
		t.Errorf("%s: got %+v, %v", name, m, err)
	}
}

func TestPlateIsOneMeshInFourFormats(t *testing.T) {
	// The hole is a regular polygon of 12 sides.
	perimeter, hole := 24*0.2*math.Sin(math.Pi/12), 6*0.04*math.Sin(math.Pi/6)
	var first *Mesh
	for _, name := range plateFiles {
		m, err := Read(problems + name)
		if err != nil {
			t.Fatal(err)
		}
		got := []float64{
			checkInvariants(t, m), measure(t, m, 2, "copper"), measure(t, m, 2, "12"),
			measure(t, m, 1, "clamp"), measure(t, m, 1, "pipe"), float64(len(m.Nodes)), float64(len(m.Notes)),
		}
		for i, want := range []float64{2 - hole, 1, 1 - hole, 1, perimeter, 189, 0} {
			if math.Abs(got[i]-want) > 1e-8 {
				t.Errorf("%s: figure %d is %v, want %v", name, i, got[i], want)
			}
		}
		if first == nil {
			first = m
		}
		if !reflect.DeepEqual(m.Cells, first.Cells) || !reflect.DeepEqual(m.Groups, first.Groups) {
			t.Errorf("%s differs from %s", name, plateFiles[0])
		}
	}
}

func TestTextAsEditorsSaveIt(t *testing.T) {
	for _, text := range []string{square2, square4} {
		wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
		for name, saved := range map[string]string{
			"clean": text, "mark": "\ufeff" + text, "UTF-16": wide, "no last newline": strings.TrimSpace(text),
			"CRLF":        strings.ReplaceAll(text, "\n", "\r\n"),
			"blank lines": strings.ReplaceAll(text, "\n", " \t\n\n"),
			"version":     strings.NewReplacer("2.2 0", "2.200000 0", "4.1 0", "4.10 0").Replace(text),
			"negative":    strings.Replace(text, `1 1 "cold`, `1 -1 "cold`, 1),
			"title":       "My mesh, for $5\n" + text,
			"case":        strings.NewReplacer("Nodes", "NODES", "$End", "$end").Replace(text),
			"comments":    "$Comments\n$Nodes 5\xb5m\n$EndComments\n" + text + "$Mine\n1\n\"$\"\n$EndMine\n",
		} {
			wantSquare(t, name, []byte(saved))
		}
	}
}

// pack writes strings as they are, int as the format's int, uint as size_t and float64 as double.
func pack(order binary.AppendByteOrder, sizeBytes int, items ...any) (data []byte) {
	for _, item := range items {
		switch x := item.(type) {
		case string:
			data = append(data, x...)
		case int:
			data = order.AppendUint32(data, uint32(x))
		case float64:
			data = order.AppendUint64(data, math.Float64bits(x))
		case uint:
			if sizeBytes == 4 {
				data = order.AppendUint32(data, uint32(x))
			} else {
				data = order.AppendUint64(data, uint64(x))
			}
		}
	}
	return data
}

const squareNames = "\n$EndMeshFormat\n$PhysicalNames\n2\n1 1 \"cold wall\"\n2 1 \"lower\"\n$EndPhysicalNames\n"

func binarySquare2(order binary.AppendByteOrder) []byte {
	// Tag 10 is a newline, and must not be taken for white space.
	return pack(order, 8, "$MeshFormat\n2.2 1 8\n", 1, squareNames,
		"$Nodes\n4\n", 10, 0., 0., 0., 20, 1., 0., 0., 30, 1., 1., 0., 40, 0., 1., 0., "\n$EndNodes\n$Elements\n5\n",
		1, 2, 1 /**/, 1, 1, 10, 20 /**/, 2, 7, 10, 20,
		2, 3, 1 /**/, 3, 1, 10, 20, 30 /**/, 4, 8, 10, 20, 30 /**/, 5, 8, 10, 40, 30, "\n$EndElements\n")
}

func binarySquare4(order binary.AppendByteOrder, sizeBytes int) []byte {
	type size = uint
	return pack(order, sizeBytes, fmt.Sprintf("$MeshFormat\n4.1 1 %d\n", sizeBytes), 1, squareNames,
		"$Entities\n", size(0), size(1), size(2), size(0),
		1, 0., 0., 0., 1., 0., 0., size(2), 1, 7, size(0),
		1, 0., 0., 0., 1., 1., 0., size(2), 1, 8, size(1), 1,
		2, 0., 0., 0., 1., 1., 0., size(1), 8, size(0), "\n$EndEntities\n",
		"$Nodes\n", size(1), size(4), size(10), size(40), 2, 1, 0, size(4), size(10), size(20), size(30), size(40),
		0., 0., 0., 1., 0., 0., 1., 1., 0., 0., 1., 0., "\n$EndNodes\n",
		"$Elements\n", size(3), size(3), size(1), size(3),
		1, 1, 1, size(1), size(1), size(10), size(20),
		2, 1, 2, size(1), size(2), size(10), size(20), size(30),
		2, 2, 2, size(1), size(3), size(10), size(40), size(30), "\n$EndElements\n")
}

func TestBinaryFromOtherMachines(t *testing.T) {
	for _, order := range []binary.AppendByteOrder{binary.LittleEndian, binary.BigEndian} {
		wantSquare(t, "2.2 "+order.String(), binarySquare2(order))
		wantSquare(t, "4.1 32-bit "+order.String(), binarySquare4(order, 4))
		wantSquare(t, "4.1 64-bit "+order.String(), binarySquare4(order, 8))
	}
}

func TestFaultsAreNamedWithTheirLine(t *testing.T) {
	little := string(binarySquare2(binary.LittleEndian))
	for _, c := range []struct{ text, old, new, want string }{
		{square2, "5 2 2", "5 9 2", "second-order triangles"},
		{square4, "1 2 1 1\n", "1 2 8 1\n", "m.msh:36: the mesh has second-order lines"},
		{square4, "2 2 2 1", "3 2 11 1", "second-order tetrahedra"},
		{square4, "2 2 2 1", "2 2 777 1", "element type 777"},
		{square2, "40 0 1 0", "40 0.5 0.5 0", "m.msh:25: the triangle with the nodes 10, 40 and 30, near (0, 0), is degenerate"},
		{square4, "4 10 40 30", "4 10 40 40", "m.msh:41: the triangle with the nodes 10, 40 and 40"},
		{square2, "40 0 1 0", "40 0.9 0.1 0", "overlaps its neighbour"},
		{square2, "40 0 1 0", "40 0 1 0.5", "m.msh:11: the mesh is a surface in space with no tetrahedra: node 40"},
		{strings.Replace(square2, "30 1 1 0", "30 1 1 1", 1), "40 0 1 0", "40 0 1 1", "flat, but its plane is tilted"},
		{square2, "40 0 1 0", "40 0 nan 0", "m.msh:11: node 40 has the coordinate NaN"},
		{square2, "40 0 1 0", "40 0 1,5 0", `m.msh:11: expected a coordinate, found "1,5"`},
		{square2, "40 0 1 0", "40 0 1", "m.msh:11: the line has too few or too many numbers"},
		{square4, "3 10 20 30", "3 10 20 30 40", "m.msh:39: the line has too few or too many numbers"},
		{square2, "15 9 9 9", "10 9 9 9", "m.msh:13: node 10 is defined twice"},
		{square4, "4 10 40 30", "4 10 41 30", "m.msh:41: an element uses node 41"},
		{square2, "$Nodes\n5", "$Nodes\n4", `m.msh:15: expected $EndNodes, found "30"`},
		{square2, "$Nodes\n5", "$Nodes\n999999999999", "more than the limit of 20000000"},
		{square2, "$Elements\n7", "$Elements\n-1", "the number of elements is -1"},
		{square4, "2 5 10 40", "2 19000000 10 40", "too short for the 19000000 nodes"},
		{square4, "2 5 10 40", "2 4 10 40", "more nodes than their section announces"},
		{square4, "4.1 0 8", "4 0 8", "m.msh:2: Gmsh format 4 is not supported"},
		{"$NOD\n1\n", "", "", "Gmsh format 1 is not supported"},
		{square4 + square4, "", "", "a second $MeshFormat"},
		{square4 + "$Periodic\n", "", "", "$Periodic has no $EndPeriodic"},
		{square2[:strings.Index(square2, "$Elements")], "", "", "has no triangles"},
		{"Point(1) = {0, 0, 0};", "", "", "not a Gmsh mesh"},
		{little, "\n", "\r\n", "line ends converted"},
		{little, "2.2 1 8", "2.2 1 4", "data size 4"},
		{little[:len(little)-20], "", "", "m.msh: byte 355: the file ends"},
	} {
		_, err := Parse("m.msh", []byte(strings.ReplaceAll(c.text, c.old, c.new)))
		wantBadInput(t, err, c.want)
	}
}

func TestNoTruncatedFileIsAccepted(t *testing.T) {
	for _, data := range [][]byte{[]byte(square2), []byte(square4), binarySquare2(binary.BigEndian), binarySquare4(binary.LittleEndian, 8)} {
		for length := range len(bytes.TrimSpace(data)) {
			if _, err := Parse("m.msh", data[:length]); !errors.Is(err, spec.ErrBadInput) {
				t.Fatalf("%q: got %v", data[:length], err)
			}
		}
	}
}

func TestLikelySlipsAreNoted(t *testing.T) {
	for note, edit := range map[string]*strings.Replacer{
		"two nodes at (1, 1)":                  strings.NewReplacer("15 9 9 9", "15 1 1 0", "10 40 30", "10 40 15"),
		"values that are stored with the mesh": strings.NewReplacer("$Nodes", "$NodeData\n1\n$EndNodeData\n$Nodes"),
		"periodic pairs cannot be read":        strings.NewReplacer("$Nodes", "$Periodic\n2\n0 1 2\n0\n$EndPeriodic\n$Nodes"),
		"x1 is its x and x2 its z":             strings.NewReplacer("40 0 1 0", "40 0 0 1", "30 1 1 0", "30 1 0 1"),
		"all elements are in partition 1":      strings.NewReplacer("2 2 1 1 10", "2 4 1 1 1 1 10", "2 2 8 1 20", "2 4 8 1 1 1 20", "8 2 1 3", "8 2 1 1"),
		`physical curve "7" leaves the mesh`:   strings.NewReplacer("7 1 20 10", "7 1 20 40"),
	} {
		m, err := Parse("m.msh", []byte(edit.Replace(square2)))
		if err != nil || len(m.Notes) != 1 || !strings.Contains(m.Notes[0], note) {
			t.Errorf("got %+v, %v, want the note %q", m, err, note)
		}
	}
}

func TestOversizedFileIsRefusedUnread(t *testing.T) {
	path := filepath.Join(t.TempDir(), "huge.msh")
	if err := errors.Join(os.WriteFile(path, nil, 0o600), os.Truncate(path, MaxFileBytes+1)); err != nil {
		t.Fatal(err)
	}
	_, err := Read(path)
	wantBadInput(t, err, "limit of 4096 MiB")
}

func FuzzParse(f *testing.F) {
	for _, data := range [][]byte{[]byte(square2), []byte(square4), binarySquare2(binary.BigEndian), binarySquare4(binary.LittleEndian, 4)} {
		f.Add(data)
	}
	f.Add([]byte(strings.Replace(square4, "$Nodes", "$PartitionedEntities\n2\n1\n3 1\n0 1 0 0\n2 2 1 2 1 2 0 0 0 1 1 0 1 8 0\n$EndPartitionedEntities\n$Nodes", 1)))
	f.Add([]byte(solid(hexahedron, prism)))
	f.Add([]byte(square2 + "$Periodic\n1\n1 2 4\n2\n20 10\n30 40\n$EndPeriodic\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if m, err := Parse("m.msh", data); err == nil {
			checkInvariants(t, m)
		} else {
			wantBadInput(t, err, "m.msh:")
		}
	})
}
