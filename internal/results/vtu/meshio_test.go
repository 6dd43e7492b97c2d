//go:build examples

package vtu

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/sglscv/sglscv/internal/spec"
)

const readWithMeshio = `
import json, sys, meshio
m = meshio.read(sys.argv[1])
print(json.dumps({"Points": m.points.tolist(), "Cells": {c.type: c.data.tolist() for c in m.cells},
                  "Fields": {name: values.tolist() for name, values in m.point_data.items()}}))
`

type grid struct {
	Points [][3]float64
	Cells  map[string][][]int
	Fields map[string][]float64
}

func TestMeshioReadsWhatIsWritten(t *testing.T) {
	second := Field{Name: "z", Values: []float64{1, 2, 3, 4}}
	fields := map[string][]float64{field.Name: field.Values, second.Name: second.Values}
	points := [][3]float64{{0, 0, 0}, {1, 0, 0}, {1, 0.1, 0}, {0, 0.1, 0}}
	vertices := map[string][][]int{"vertex": {{0}, {1}, {2}, {3}}}
	for name, c := range map[string]struct {
		mesh spec.Mesh
		want grid
	}{
		"mesh":       {strip, grid{points, map[string][][]int{"triangle": {{0, 1, 2}, {0, 2, 3}}}, fields}},
		"nodes only": {spec.Mesh{Dimension: 2, Coordinates: strip.Coordinates}, grid{points, vertices, fields}},
		"interval": {
			spec.Mesh{Dimension: 1, Coordinates: []float64{0, 2, 3, 5}, Corners: 2, Cells: []int32{0, 1, 2, 3}},
			grid{[][3]float64{{0}, {2}, {3}, {5}}, map[string][][]int{"line": {{0, 1}, {2, 3}}}, fields},
		},
		"solid": {
			spec.Mesh{Dimension: 3, Coordinates: []float64{0, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0, 3}, Corners: 4, Cells: []int32{0, 1, 2, 3}},
			grid{[][3]float64{{}, {1}, {0, 2}, {0, 0, 3}}, map[string][][]int{"tetra": {{0, 1, 2, 3}}}, fields},
		},
		"no mesh": {spec.Mesh{}, grid{[][3]float64{{0}, {1}, {2}, {3}}, vertices, fields}},
	} {
		var file bytes.Buffer
		if err := Write(&file, c.mesh, field, second); err != nil {
			t.Fatal(err)
		}
		path := filepath.Join(t.TempDir(), "control.vtu")
		if err := os.WriteFile(path, file.Bytes(), 0o600); err != nil {
			t.Fatal(err)
		}
		// Debian's Python packages need Debian's interpreter.
		python := exec.CommandContext(t.Context(), "/usr/bin/python3", "-c", readWithMeshio, path)
		python.Stderr = t.Output()
		output, err := python.Output()
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		var got grid
		if err := json.Unmarshal(output, &got); err != nil || !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: got %v, %v, want %v", name, got, err, c.want)
		}
	}
}
