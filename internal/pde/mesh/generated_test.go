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
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "m.geo"), []byte(source), 0o600); err != nil {
		t.Fatal(err)
	}
	gmsh := exec.CommandContext(t.Context(), "gmsh", strings.Fields("m.geo -o m.msh "+options)...)
	gmsh.Dir = dir
	if output, err := gmsh.CombinedOutput(); err != nil {
		t.Fatalf("gmsh %s: %v\n%s", options, err, output)
	}
	return Read(filepath.Join(dir, "m.msh"))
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
