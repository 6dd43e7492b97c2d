package pde

import (
	"context"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sglscv/sglscv/internal/pde/mesh"
	"github.com/sglscv/sglscv/internal/spec"
)

func TestBadControlsTensorsAndSensors(t *testing.T) {
	control := func(text string) string { return "control: " + text + "\nobjective:" }
	refuse(t, small, []badEdit{
		{"objective:", control("{region: a, flux: top}"), ":10: control", "exactly one of region, flux, dirichlet, actuators"},
		{"objective:", control("2"), ":10: control", "belongs under equation"},
		{"objective:", control("{region: heater}"), ":10: control.region", "no physical surfaces"},
		{"objective:", control("{flux: [top, tpo]}"), ":10: control.flux[2]", `"top"?`},
		{"objective:", control("{dirichlet: left}"), ":10: control.dirichlet", "can do nothing"},
		{"objective:", control("{actuators: []}"), ":10: control.actuators", "at least one"},
		{"objective:", control("{actuators: [{name: a, point: [1.01, 0.5]}]}"), ":10: control.actuators[1].point", "(1.01, 0.5) is outside the mesh"},
		{"objective:", control("{actuators: [{name: a, point: [1, 0.5, 0]}]}"), ":10: control.actuators[1].point", "two coordinates, found 3"},
		{"objective:", control("{actuators: [{name: a, point: [0, 0], shape: 1}]}"), ":10: control.actuators[1]", "exactly one of shape, point"},
		{"objective:", control("{actuators: [{name: a, shape: 1}, {name: a, shape: x1}]}"), ":10: control.actuators[2].name", "taken"},
		{"objective:", control("{actuators: [{name: a, shape: 1, min: 2}]}\nbounds: {max: 1}"), ":10: control.actuators[1]", "above max"},
		{"objective:", control("{actuators: [{name: a, shape: 1}]}\nbounds: {max: x1}"), ":11: bounds.max", "its own min and max"},
		{"objective:", "bounds: {min: x1, max: 0.7}\nobjective:", ":10: bounds", "above max, which is 0.7, at (1, 0)"},
		{"objective:", "bounds: {min: rate}\nobjective:", ":10: bounds.min", "nothing uncertain"},
		{"objective:", "bounds: {min: log(x1)}\nobjective:", ":10: bounds.min", "-Inf at (0, 0)"},
		{"diffusion: rate", "diffusion: [1, 1, 1]", ":6: equation.diffusion", "two items, found 3"},
		{"diffusion: rate", "diffusion: [1, -rate]", ":6: equation.diffusion[2]", "must be positive"},
		{"diffusion: rate", "diffusion: [[1, 0], 1]", ":6: equation.diffusion[2]", "a list of 2"},
		{"diffusion: rate", "diffusion: [[1, 0.1], [0.2, 1]]", ":6: equation.diffusion[2][1]", "symmetric"},
		{"diffusion: rate", "diffusion: [[1, rate], [rate, 1]]", ":6: equation.diffusion", "positive definite, but is [[1 1.5] [1.5 1]]"},
		{"diffusion: rate", "diffusion: [[1, 1.5*x1], [1.5*x1, 1]]", ":6: equation.diffusion", "at (0.833333, 0.166667)"},
		{"diffusion: rate", "diffusion: 1 + z", ":6: equation.diffusion", "z may be used only in"},
		{"dirichlet: 0", "robin: {coefficient: z, value: 1}", ":9: boundary[1].robin.coefficient", "z may be used only in"},
		{"source: x1", "source: x3", ":7: equation.source", "2-D, so there is no x3"},
		{"source: x1", "stabilization: upwind", ":7: equation.stabilization", "supg"},
		{"cells}", "cells, dimension: 4}", ":2: mesh.dimension", "the limit is 3"},
		{"cells}", "cells, periodic: x1}", ":2: mesh.periodic", "at least 3 cells"},
		{"cells}", "3, periodic: x3}", ":2: mesh.periodic", "one of x1, x2"},
		{"beta:", "sensors: [{point: [2, 0], target: 1}]\n  beta:", ":11: objective.sensors[1].point", "outside the mesh"},
		{"beta:", "sensors: [{point: [0, 0], target: 1, weight: -1}]\n  beta:", ":11: objective.sensors[1].weight", "not negative"},
		{"beta:", "price: x1\n  beta:", ":11: objective.price", "fixed number"},
	})
	refuse(t, edit(t, small, "cells}", "cells, dimension: 3}"), []badEdit{
		{"diffusion: rate", "diffusion: [[1, 0.9, 0.9], [0.9, 1, 0], [0.9, 0, 1]]", ":6: equation.diffusion", "positive definite"},
		{"source: x1", "velocity: [1, 0]", ":7: equation.velocity", "three components"},
	})
	refuse(t, sample("plate"), []badEdit{
		{"plate.msh", "plate.msh, periodic: true", ":3: mesh.periodic", "no periodic pairs"},
		{"plate.msh", "plate.msh, dimension: 3", ":3: mesh.file", "2-D"},
		{"beta: 1e-4", "beta: 1\n  sensors: [{point: [1.5, 0.5], target: 1}]", ":20: objective.sensors[1].point", "in a hole"},
	})
}

func TestAFilesOwnNamesHideTheStateAndTheThirdCoordinate(t *testing.T) {
	want := fingerprintOf(t, small)
	for _, names := range [][2]string{{"z", "x3"}, {"x3", "z"}} {
		if fingerprintOf(t, strings.NewReplacer("rate", names[0], "low", names[1]).Replace(small)) != want {
			t.Errorf("the names %v changed the problem", names)
		}
	}
}

func TestOptionalKeysChangeTheFingerprint(t *testing.T) {
	base := edit(t, edit(t, small, "cells: 2", "cells: 3"), "source: x1", "velocity: [1, 0]")
	seen := map[string]string{fingerprintOf(t, base): "the base"}
	for from, list := range map[string][]string{
		"cells}":          {"cells, periodic: x1}", "cells, periodic: x2}"},
		"diffusion: rate": {"diffusion: [rate, 1]", "diffusion: [rate, 2]", "diffusion: [[rate, 0.1], [0.1, 2]]", "diffusion: rate\n  stabilization: supg"},
		"1e-4": {
			"1e-4\n  price: 1", "1e-4\n  integrand: z", "1e-4\n  sensors: [{point: [0, 1], target: 1}]", "1e-4\n  sensors: [{point: [1, 1], target: 1}]",
			"1e-4\nbounds: {min: x1}", "1e-4\ncontrol: {flux: top}", "1e-4\ncontrol: {flux: right}", "1e-4\ncontrol: {dirichlet: top}",
			"1e-4\ncontrol: {actuators: [{name: a, shape: 1}]}", "1e-4\ncontrol: {actuators: [{name: a, shape: 1, min: 0}]}",
			"1e-4\ncontrol: {actuators: [{name: a, point: [1, 1]}]}", "1e-4\ncontrol: {actuators: [{name: a, point: [1, 0]}]}",
		},
	} {
		for _, to := range list {
			key := fingerprintOf(t, edit(t, base, from, to))
			if other, ok := seen[key]; ok {
				t.Errorf("one fingerprint for %q and %q", to, other)
			}
			seen[key] = to
		}
	}
}

func TestWhatADescriptionSaysOfAControl(t *testing.T) {
	d := load(t, write(t, small+`bounds: {min: -1, max: 3*x1}
control: {actuators: [{name: well 1, point: [0.25, 1]}, {name: "2", shape: 1, min: -.inf, max: 7}]}`)).Describe()
	if !slices.Equal(d.Names, []string{"well 1", "2"}) || d.Mass != nil || spec.StateSize(d) != 9 ||
		!slices.Equal(d.Lower, []float64{-1, math.Inf(-1)}) || !slices.Equal(d.Upper, []float64{0.75, 7}) {
		t.Errorf("actuators: %+v", d)
	}
	d = load(t, problems+"block.yaml").Describe()
	a := d.Annotations
	if len(a.Regions) != 1 || a.Regions[0].Name != "graphite" || math.Abs(floats.Sum(a.Regions[0].Weights)/1.2e-5-1) > 1e-12 || a.Penalty.Beta != 1e-12 {
		t.Errorf("block: %+v", a)
	}
	for i, height := range onMesh(spec.StateMesh(d), func(x [3]float64) float64 { return x[2] }) {
		if inLid := height > 0.00999; inLid != (a.Target[i] == 600) || inLid == math.IsNaN(a.Target[i]) {
			t.Fatalf("the target is %v at the height %v", a.Target[i], height)
		}
	}
	d = load(t, problems+"inlet.yaml").Describe()
	if !slices.Equal(d.Upper, onMesh(spec.ControlMesh(d), func(x [3]float64) float64 { return 1 + x[1] })) || d.Lower != nil {
		t.Errorf("inlet: bounds %v, %v", d.Lower, d.Upper)
	}
}

func TestSensorsFromAFileAreThoseOfAList(t *testing.T) {
	want := fingerprintOf(t, small+"  sensors: [{point: [0.5, 0.25], target: 3, weight: 2}, {point: [1, 1], target: 4}]")
	path := write(t, small+"  sensors: {file: s.csv}")
	writeBeside(t, path, "s.csv", "name;Target (K);x1;x2;weight\r\nfirst;3;0,5;0,25;2\r\nsecond;4;1;1;1\r\n")
	if load(t, path).Describe().Fingerprint != want {
		t.Error("the file gives other sensors")
	}
	writeBeside(t, path, "s.csv", "x1,x2,target\n0,0,1\n0,3,1\n")
	_, err := Load(path, nil)
	wantBadInput(t, err, "s.csv:3", "outside the mesh")
}

func TestMeasuredDataServeInAnyExpression(t *testing.T) {
	const text = `mesh: {cells: 8, dimension: 1}
fields: [{name: f, covariance: gaussian, length: 1, modes: 2}]
data: [{name: k, file: k.csv, interpolation: kriging}]
equation: {diffusion: k*exp(f), source: 1}
objective: {target: k, beta: 1}
bounds: {max: k}`
	formula := load(t, write(t, strings.NewReplacer("k*", "(1 + abs(4*x1 - 1))*", ": k,", ": 1 + abs(4*x1 - 1),", "data", "#", "bounds", "#").Replace(text)))
	r := reference{U: randomVector(1, 9), Y: []float64{0.3, -1}}
	r.Value, r.Gradient = evaluate(t, formula, r.U, r.Y)
	path := write(t, text)
	writeBeside(t, path, "k.csv", "x,k\n1,4\n0,2\n0.25,0.5\n0.25,1.5\n")
	m := load(t, path)
	r.check(t, m)
	if math.Abs(m.Describe().Upper[4]-2) > 1e-14 {
		t.Errorf("bounds %v", m.Describe().Upper)
	}
	writeBeside(t, path, "k.csv", "x,k\n1000,4\n0,2\n")
	if other := load(t, path); other.Describe().Fingerprint == m.Describe().Fingerprint || !strings.Contains(fmt.Sprint(other.Notes()), "check their units") {
		t.Errorf("the same fingerprint, or the notes %q", other.Notes())
	}
	writeBeside(t, path, "p.yaml", edit(t, text, ", interpolation: kriging", ""))
	_, err := Load(path, nil)
	wantBadInput(t, err, "p.yaml:3: data[1].file", "with an interpolation")
}

func TestAMeshFilesPeriodicPairsAreJoinedOnRequest(t *testing.T) {
	const text = "mesh: {file: unit.msh, periodic: true}\nequation: {diffusion: 1, source: x1}\nobjective: {beta: 1}"
	path := write(t, text)
	writeBeside(t, path, "unit.msh", gmshText(must(mesh.Unit(2, 3)), orAll(nil, 16))+"$Periodic\n1\n1 2 1\n4\n4 1\n8 5\n12 9\n16 13\n$EndPeriodic\n")
	if got := load(t, path); got.Describe().Fingerprint != fingerprintOf(t, edit(t, text, "file: unit.msh, periodic: true", "cells: 3, periodic: x1")) {
		t.Error("the file's pairs give another problem than the square's")
	}
	writeBeside(t, path, "p.yaml", edit(t, text, ", periodic: true", ""))
	if notes := load(t, path).Notes(); len(notes) != 1 || !strings.Contains(notes[0], "periodic: true") {
		t.Errorf("notes %q", notes)
	}
}

func TestShapesThatMissTheMeshAreNoted(t *testing.T) {
	spell := strings.NewReplacer("WELL", "((x1 - 0.3)^2 + (x2 - 0.3)^2 < 0.005^2)").Replace
	for text, want := range map[string]string{
		"equation: {diffusion: 1, control: WELL}":                                           "equation.control: this is 0 everywhere on this mesh, so the best control is the smallest one; a shape",
		"equation: {diffusion: 1, source: 1e4*WELL}":                                        "equation.source: this is 0 everywhere on this mesh; a shape smaller than the cells can miss every node",
		"equation: {diffusion: 1, source: (x1 < 0.5) - 1e4*WELL}":                           "equation.source: term 2 of this sum is 0 everywhere",
		"equation: {diffusion: 1}\ncontrol: {actuators: [{name: a, shape: WELL}]}":          "shape: this is 0 everywhere on this mesh, so the actuator does nothing",
		"equation: {diffusion: 1, control: 2}\ncontrol: {actuators: [{name: a, shape: 1}]}": "equation.control: this has no effect",
	} {
		if notes := load(t, write(t, "mesh: {cells: 8}\nobjective: {beta: 1}\n"+spell(text))).Notes(); len(notes) != 1 || !strings.Contains(notes[0], want) {
			t.Errorf("%s: got %q, want %q", text, notes, want)
		}
	}
	for _, name := range []string{"block", "inlet", "cubic", "sinks"} {
		if notes := load(t, problems+name+".yaml").Notes(); len(notes) != 0 {
			t.Errorf("%s: %q", name, notes)
		}
	}
}

func TestABadTailIsNotedWithItsProbability(t *testing.T) {
	const base = `mesh: {cells: 8}
parameters: [{name: k, distribution: normal, mean: 1, stddev: 0.15}, {name: q, distribution: normal, mean: 0, stddev: 0.2}]
objective: {target: q + k, beta: 1}
equation: `
	tail := distuv.UnitNormal.Survival
	for equation, want := range map[string]float64{
		"{diffusion: k}": tail(1 / 0.15), "{diffusion: k + q}": tail(1 / 0.25), "{diffusion: 1 - q^2}": 2 * tail(5),
		"{diffusion: 1, source: sqrt(k - x1/4)}": tail(5), "{diffusion: [[1, q + 0.1], [q + 0.1, 1]]}": tail(4.5),
		"{diffusion: exp(k + q*x1)}": 0, "{diffusion: k + 1}": 0,
	} {
		got := 0.0
		if match := regexp.MustCompile(`probability of about (\S+)\. `).FindStringSubmatch(fmt.Sprint(load(t, write(t, base+equation)).Notes())); match != nil {
			got = must(strconv.ParseFloat(match[1], 64))
		}
		if math.Abs(got-want) > 0.2*want {
			t.Errorf("%s: the probability is %v, want %v", equation, got, want)
		}
	}
}

func TestALoadEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := LoadAll(ctx, []string{write(t, small+"fields: [{name: f, covariance: exponential, length: 1, modes: 20}]")}, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
