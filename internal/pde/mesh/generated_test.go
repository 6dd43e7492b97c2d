//go:build examples

package mesh

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// Two unit squares, the first clockwise. Curves and surfaces share the numbers 1
// and 2, groups overlap, one has no name, and one lists a curve reversed.
const geometry = `
Point(1) = {0,0,0,0.3}; Point(2) = {1,0,0,0.3}; Point(3) = {2,0,0,0.3};
Point(4) = {2,1,0,0.3}; Point(5) = {1,1,0,0.3}; Point(6) = {0,1,0,0.3}; Point(7) = {5,5,5};
Line(1) = {1,2}; Line(2) = {2,3}; Line(3) = {3,4}; Line(4) = {4,5}; Line(5) = {5,6}; Line(6) = {6,1}; Line(7) = {2,5};
Curve Loop(1) = {-6,-5,-7,-1}; Plane Surface(1) = {1}; Curve Loop(2) = {2,3,4,-7}; Plane Surface(2) = {2};
`

const groups = `
Physical Curve("floor", 1) = {1,-2}; Physical Curve(2) = {2,3,4}; Physical Curve("the seam", 3) = {7};
Physical Surface("west", 1) = {1}; Physical Surface("both", 2) = {1,2}; Physical Point("far", 1) = {7};
`

var formats = []string{"-format msh41", "-format msh41 -bin", "-format msh22", "-format msh22 -bin"}

func generate(t *testing.T, source, options string) (*Mesh, error) {
	t.Helper()
	return Read(filepath.Join(runGmsh(t, source, options), "m.msh"))
}

// runGmsh returns the folder that holds what Gmsh wrote.
func runGmsh(t *testing.T, source, options string) string {
	t.Helper()
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "m.geo"), []byte(source), 0o600); err != nil {
		t.Fatal(err)
	}
	gmsh := exec.CommandContext(t.Context(), "gmsh", strings.Fields("m.geo -o m.msh "+options)...)
	gmsh.Dir = dir
	if output, err := gmsh.CombinedOutput(); err != nil {
		t.Fatalf("gmsh %s: %v\n%s", options, err, output)
	}
	return dir
}

func TestWhatGmshWrites(t *testing.T) {
	for name, c := range map[string]struct{ script, options string }{
		"plain":      {},
		"all":        {options: "-save_all"},
		"parametric": {options: "-save_parametric"},
		"partitions": {options: "-part 4"},
		"ghosts":     {options: "-part 3 -part_ghosts"},
		"periodic":   {script: "Periodic Curve{3} = {-6};"},
		"lifted":     {script: "Translate {0,0,3} { Surface{1,2}; }"},
		"tags":       {script: "Mesh.Renumber = 0; Mesh.PreserveNumberingMsh2 = 1;"},
	} {
		for _, format := range formats {
			t.Run(name+" "+format, func(t *testing.T) {
				m, err := generate(t, geometry+groups+c.script+"\n", "-2 "+format+" "+c.options)
				if err != nil {
					t.Fatal(err)
				}
				if area := checkInvariants(t, m); math.Abs(area-2) > 1e-9 || len(m.Notes) > 0 {
					t.Errorf("the area is %v, with the notes %q", area, m.Notes)
				}
				if name == "all" && strings.Contains(format, "22") {
					_, err := m.Facets("floor")
					wantBadInput(t, err, "save it as 4.1")
					return
				}
				got := []float64{measure(t, m, 1, "floor"), measure(t, m, 1, "2"), measure(t, m, 1, "the seam"), measure(t, m, 2, "west"), measure(t, m, 2, "both")}
				for i, want := range []float64{2, 3, 1, 1, 2} {
					if math.Abs(got[i]-want) > 1e-9 {
						t.Errorf("group %d measures %v, want %v", i, got[i], want)
					}
				}
			})
		}
	}
}

// Each is the box of 2 × 1 × 1, whose surface at z = 0 is the group "base".
var solids = map[string]string{
	"tetrahedra": "Extrude {0,0,1} { Surface{1,2}; }",
	"prisms":     "Extrude {0,0,1} { Surface{1,2}; Layers{3}; Recombine; }",
	"hexahedra":  "Recombine Surface{1,2}; Extrude {0,0,1} { Surface{1,2}; Layers{3}; Recombine; }",
	"pyramids":   "Transfinite Surface{1}; Recombine Surface{1}; Extrude {0,0,1} { Surface{1,2}; }",
}

func TestSolidsThatGmshWrites(t *testing.T) {
	const groups = `Physical Surface("base") = {1,2}; Physical Volume("all of it") = {1,2}; Physical Volume("east") = {2};`
	for kind, script := range solids {
		for _, format := range formats {
			m, err := generate(t, geometry+script+groups+"\n", "-3 "+format)
			if err != nil {
				t.Fatal(kind, format, err)
			}
			wantSizes(t, kind+" "+format, []float64{
				checkInvariants(t, m), boundarySize(m), measure(t, m, 2, "base"), measure(t, m, 3, "all of it"), measure(t, m, 3, "east"),
			}, 2, 10, 2, 2, 1)
			if notes := strings.Join(m.Notes, "\n"); strings.Contains(notes, kind+" (") == (kind == "tetrahedra") {
				t.Errorf("%s, %s: the notes are %q", kind, format, notes)
			}
		}
	}
}

func TestPeriodicPairsThatGmshWrites(t *testing.T) {
	const cube = `SetFactory("OpenCASCADE"); Box(1) = {0,0,0,1,1,1}; MeshSize{:} = 0.4;
Periodic Surface{2} = {1} Translate{1,0,0}; Periodic Surface{4} = {3} Translate{0,1,0};
`
	for _, format := range formats {
		m, err := generate(t, cube, "-3 "+format)
		if err != nil || len(m.Notes) > 0 {
			t.Fatal(format, m, err)
		}
		wantPeriodic(t, m, 2)
		wantPeriodic(t, refined(t, m), 2)
	}
}

func TestOneFileOfASplitMeshIsNotTheDomain(t *testing.T) {
	for _, format := range formats {
		for _, ghosts := range []string{"", " -part_ghosts"} {
			dir := runGmsh(t, geometry+groups, "-2 -part 3 -part_split "+format+ghosts)
			for _, part := range []string{"1", "2", "3"} {
				m, err := Read(filepath.Join(dir, "m_"+part+".msh"))
				if err != nil {
					wantBadInput(t, err, "only partition "+part)
				} else if !strings.Contains(format, "22") || !strings.Contains(strings.Join(m.Notes, " "), "in partition "+part) {
					t.Errorf("%s%s: partition %s was read with the notes %q", format, ghosts, part, m.Notes)
				}
			}
		}
	}
}

func TestWhatGmshLeavesOutIsNoted(t *testing.T) {
	for _, c := range []struct{ script, want string }{
		{"Physical Surface(1) = {1};", "1 of the geometry's 2 surfaces, such as number 2, have no elements"},
		{solids["tetrahedra"] + "Physical Volume(1) = {2};", "1 of the geometry's 2 volumes"},
		{solids["tetrahedra"] + "Physical Surface(1) = {1};", "has volumes, but the mesh is plane"},
		{groups + "Recombine Surface{2};", "quadrilaterals"},
	} {
		m, err := generate(t, geometry+c.script+"\n", "-3")
		if err != nil || len(m.Notes) != 1 || !strings.Contains(m.Notes[0], c.want) {
			t.Errorf("got %v, %v, want the note %q", m, err, c.want)
		}
	}
}

func TestIntervalThatGmshWrites(t *testing.T) {
	m, err := generate(t, `Point(1) = {0,0,0,0.1}; Point(2) = {1,0,0,0.1}; Point(3) = {3,0,0,0.1}; Line(1) = {1,2}; Line(2) = {3,2};
Physical Curve("brick") = {1}; Physical Curve("wool") = {2}; Physical Point("outside") = {3};
`, "-1")
	if err != nil {
		t.Fatal(err)
	}
	wantSizes(t, "the wall", []float64{checkInvariants(t, m), boundarySize(m), measure(t, m, 1, "wool"), measure(t, m, 0, "outside")}, 3, 2, 2, 1)
}

func TestGeometryWithoutGroups(t *testing.T) {
	for _, format := range formats {
		m, err := generate(t, geometry, "-2 "+format)
		if err != nil || math.Abs(checkInvariants(t, m)-2) > 1e-9 || len(m.Groups) > 0 {
			t.Errorf("%s: got %+v, %v", format, m, err)
		}
	}
}

func TestWhatGmshWritesAndIsRefused(t *testing.T) {
	for _, c := range []struct{ script, options, want string }{
		{groups, "-2 -order 2", "second-order"},
		{groups, "-2 -order 3", "high-order"},
		{"Extrude {0,0,1} { Surface{1}; }", "-2", "Physical Volume"},
		{"Physical Curve(1) = {1};", "-2", "Physical Surface"},
	} {
		for _, format := range []string{formats[1], formats[2]} {
			_, err := generate(t, geometry+c.script+"\n", c.options+" "+format)
			wantBadInput(t, err, c.want)
		}
	}
	_, err := generate(t, geometry, "-2 -format msh40")
	wantBadInput(t, err, "format 4 is not supported")
}
