package spec

import (
	"errors"
	"math"
	"reflect"
	"strings"
	"testing"
)

func TestAControlMeshUsesTheReleasedFieldsWhereTheyServe(t *testing.T) {
	plane := []float64{0, 0, 1, 0, 0, 2}
	for _, c := range []struct {
		mesh             Mesh
		nodes, triangles int
	}{
		{Mesh{2, plane, 3, []int32{2, 0, 1}}, 3, 1},
		{Mesh{2, plane, 2, []int32{0, 1, 1, 2}}, 3, 0},
		{Mesh{1, []float64{0, 1, 3}, 2, []int32{0, 1, 1, 2}}, 0, 0},
		{Mesh{3, []float64{0, 0, 0, 1, 0, 0, 0, 1, 1}, 3, []int32{0, 1, 2}}, 0, 0},
	} {
		d := Description{Size: 3}
		SetControlMesh(&d, c.mesh)
		if err := Validate(d); err != nil || len(d.Nodes) != c.nodes || len(d.Triangles) != c.triangles {
			t.Errorf("%v gives %+v, %v", c.mesh, d, err)
		}
		if !reflect.DeepEqual(ControlMesh(d), c.mesh) || !reflect.DeepEqual(StateMesh(d), c.mesh) || StateSize(d) != 3 {
			t.Errorf("%v comes back as %v", c.mesh, ControlMesh(d))
		}
	}
}

func TestFaultsInMeshesEntriesAndAnnotationsAreNamed(t *testing.T) {
	line := []float64{0, 1}
	for want, d := range map[string]Description{
		"1 initial values":        {Initial: []float64{1}},
		"initial value of u[1]":   {Initial: []float64{1, math.NaN()}},
		"scale of u[0] is 0":      {Scales: line},
		"both named \"a\"":        {Names: []string{"a", " a"}},
		"one line of text":        {Names: []string{"a", "b\nc"}},
		"dimension is 4":          {ControlMesh: &Mesh{Dimension: 4}},
		"has 1 nodes, expected 2": {ControlMesh: &Mesh{Dimension: 2, Coordinates: line}},
		"expected 3 for each":     {StateMesh: &Mesh{Dimension: 3, Coordinates: line}},
		"coordinate +Inf":         {StateMesh: &Mesh{Dimension: 1, Coordinates: []float64{math.Inf(1)}}},
		"have 0 corners":          {StateMesh: &Mesh{1, line, 0, []int32{0}}},
		"2 for each cell":         {StateMesh: &Mesh{1, line, 2, []int32{0}}},
		"has the node 2":          {StateMesh: &Mesh{1, line, 2, []int32{0, 2}}},
		"beta -1":                 {Annotations: Annotations{Penalty: &Penalty{Beta: -1}}},
		"target has 1 entries":    {Annotations: Annotations{Target: []float64{1}}},
		"sensor 1":                {Annotations: Annotations{Sensors: []Sensor{{Point: line}}}},
		"has the entry 2":         {Annotations: Annotations{Regions: []Region{{"r", []int32{0, 2}, line}}}},
		"finite weight":           {Annotations: Annotations{Regions: []Region{{"r", []int32{0}, line}}}},
	} {
		d.Size = 2
		if err := Validate(d); !errors.Is(err, ErrBadInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
