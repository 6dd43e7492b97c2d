package mesh

import (
	"testing"
)

func TestPlate(t *testing.T) {
	for _, name := range []string{"plate", "plate-2.2", "plate-2.2-binary", "plate-4.1-binary"} {
		m, err := Read("../../../testdata/problems/" + name + ".msh")
		if err != nil {
			t.Fatal(err)
		}
		if len(m.Nodes) != 189 || len(m.Triangles) != 318 || len(m.Groups) != 6 {
			t.Errorf("%s: %d nodes, %d triangles, %d groups", name, len(m.Nodes), len(m.Triangles), len(m.Groups))
		}
	}
}
