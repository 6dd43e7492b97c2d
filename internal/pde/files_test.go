package pde

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"
)

// small is a valid file, in which the tests replace one text by another.
const small = `constants: {cells: 2, low: 1}
mesh: {cells: cells}
parameters:
  - {name: rate, distribution: uniform, min: low, max: 2}
equation:
  diffusion: rate
  source: x1
boundary:
  - {where: left, dirichlet: 0}
objective:
  beta: 1e-4
`

func edit(t *testing.T, text, from, to string) string {
	t.Helper()
	if !strings.Contains(text, from) {
		t.Fatalf("the file lacks %q", from)
	}
	return strings.Replace(text, from, to, 1)
}

func writeBeside(t *testing.T, path, name, text string) {
	t.Helper()
	if err := os.WriteFile(filepath.Join(filepath.Dir(path), name), []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

type badEdit struct{ from, to, place, cause string }

func refuse(t *testing.T, text string, edits []badEdit) {
	for _, e := range edits {
		t.Run(fmt.Sprintf("%.40s", e.to), func(t *testing.T) {
			_, err := Load(write(t, edit(t, text, e.from, e.to)), nil)
			wantBadInput(t, err, "p.yaml"+e.place, e.cause)
		})
	}
}

func TestBadFiles(t *testing.T) {
	const field = "fields: [{name: f, covariance: gaussian, length: 1, modes: 2}]\nequation:"
	refuse(t, small, []badEdit{
		{small, "# nothing", ":1", "empty"},
		{small, "- a list", ":1", "expected keys and values"},
		{"objective:", "---\nobjective:", ":11", "second YAML document"},
		{"  source", "\tsource", ":7", "not tabs"},
		{"max: 2}", "max: 2", ":4", "not valid YAML"},
		{"  source", " source", ":7", `"source: x1" is not valid YAML`},
		{"source: x1", "source: *x1", ":7", "unknown anchor"},
		{"source: x1", "source: x1\x01", ":7", "control characters"},
		{"source: x1", "source: caf\xe9", ":7", "café"},
		{"equation:", "equations:", ":5: equations", `(did you mean "equation"?)`},
		{"diffusion:", "difusion:", ":6: equation.difusion", `(did you mean "diffusion"?)`},
		{"  diffusion: rate\n", "", ":5: equation.diffusion", "required"},
		{"source: x1", "Diffusion: 2", ":7: equation.Diffusion", "twice, first on line 6"},
		{"source: x1", "source:", ":7: equation.source", "found nothing"},
		{"source: x1", "source: rtae*x1", ":7: equation.source", `(did you mean "rate"?)`},
		{"source: x1", "source: 0,5", ":7: equation.source", "decimals with a point"},
		{"source: x1", "source: .nan", ":7: equation.source", "not a finite number"},
		{"source: x1", "source: 1/0", ":7: equation.source", "not a finite number"},
		{"source: x1", "source: 1/x1", ":7: equation.source", "+Inf at (0, 0)"},
		{"source: x1", "source: !include x1", ":7: equation.source", "tag"},
		{"source: x1", "source: {node: a.csv}", ":7: equation.source.node", `"nodes"?`},
		{"source: x1", "source: {nodes: a.csv}", ":7: equation.source.nodes", "no file"},
		{"source: x1", "velocity: 3", ":7: equation.velocity", "two components"},
		{"source: x1", "velocity: [min(x1, x2), 0]", ":7: equation.velocity", "quote an expression"},
		{"diffusion: rate", "diffusion: 0", ":6: equation.diffusion", "must be positive"},
		{"diffusion: rate", "diffusion: -rate", ":6: equation.diffusion", "must be positive"},
		{"diffusion: rate", "diffusion: 0.5 - x1", ":6: equation.diffusion", "is -0.333333 at (0.833333, 0.166667)"},
		{"diffusion: rate", "diffusion: {nodes: k.csv}", ":6: equation.diffusion.nodes", "top-level key data"},
		{"source: x1", `"a\nb": 1`, `:7: equation."a\nb"`, "unknown key"},
		{"diffusion: rate", "diffusion: {}", ":6: equation.diffusion", "regions"},
		{"diffusion: rate", "diffusion: {steel: 1}", ":6: equation.diffusion.steel", "steel"},
		{"mesh: {cells: cells}\n", "", ":1: mesh", "required"},
		{"{cells: cells}", "{cells: 2, file: a.msh}", ":2: mesh", "exactly one of cells, file"},
		{"{cells: cells}", "{cells:2}", ":2: mesh.cells:2", "a colon and a space"},
		{"{cells: cells}", "{cells: 0}", ":2: mesh.cells", "at least 1"},
		{"{cells: cells}", "{cells: rate}", ":2: mesh.cells", "not rate"},
		{"{cells: cells}", "{file: P.yaml}", ":2: mesh.file", `(did you mean "p.yaml"?)`},
		{"{cells: cells}", "{file: p.yaml}", ":2: mesh.file", "Gmsh"},
		{"low: 1", "low: high, high: low", ":1: constants.low", "low → high → low"},
		{"low: 1", "low: 1, x1: 1", ":1: constants.x1", "reserved"},
		{"low: 1", "low: 1, a-b: 1", ":1: constants.a-b", "cannot be a name"},
		{"name: rate", "name: low", ":4: parameters[1].name", "taken on line 1"},
		{"uniform", "unifrom", ":4: parameters[1].distribution", `(did you mean "uniform"?)`},
		{"uniform", "weibull", ":4: parameters[1].min", "the keys here are name, distribution, shape, scale"},
		{"uniform, min: low, max: 2", "normal, mean: 1, stddev: 0", ":4: parameters[1].stddev", "positive"},
		{"uniform, min: low, max: 2", "lognormal, mu: 1", ":4: parameters[1].sigma", "required"},
		{"max: 2", "max: 1", ":4: parameters[1].max", "min must be below max"},
		{"max: 2", "max: 2,5", ":4: parameters[1].5", "decimals with a point"},
		{"  - {name", "  {name", ":3: parameters", "expected a list"},
		{"where: left", "where: lfet", ":9: boundary[1].where", `"left"?`},
		{"dirichlet: 0", "dirichlet: 0, flux: 1", ":9: boundary[1]", "exactly one of"},
		{"dirichlet: 0", "robin: {value: 1}", ":9: boundary[1].robin.coefficient", "required"},
		{"dirichlet: 0", "flux: 1", ":8: boundary", "singular"},
		{"dirichlet: 0", "robin: {coefficient: 0, value: 1}", ":8: boundary", "singular"},
		{"beta: 1e-4", "target: 1", ":10: objective.beta", "required"},
		{"beta: 1e-4", "beta: x1", ":11: objective.beta", "fixed number"},
		{"beta: 1e-4", "beta: 1\n  weight: x1 - 1", ":12: objective.weight", "not negative"},
		{"objective:", "bounds: {min: 2, max: 1}\nobjective:", ":10: bounds", "above max"},
		{"objective:", "bounds: {min: .inf}\nobjective:", ":10: bounds.min", "not a finite number"},
		{"objective:", "novelty: 1\nformat: 2\nobjective:", ":11: format", "upgrade"},
		{"equation:", edit(t, field, "gaussian", "gausian"), ":5: fields[1].covariance", `"gaussian"?`},
		{"equation:", edit(t, field, "length: 1", "length: 0"), ":5: fields[1].length", "positive"},
		{"equation:", edit(t, field, "length: 1", "length: 1, smoothness: 2"), ":5: fields[1].smoothness", "matern"},
		{"equation:", edit(t, field, "modes: 2", "modes: 600"), ":5: fields[1]", "500"},
	})
	refuse(t, sample("plate"), []badEdit{
		{"steel: k", "stel: k", ":9: equation.diffusion.stel", `"steel"?`},
		{"copper: 4, ", "", ":9: equation.diffusion", `no value is given for the group "copper"`},
		{"steel: k", "steel: k, 12: 3", ":9: equation.diffusion.12", "share triangles"},
		{"steel: k", "steel: max(k, 1)", ":9: equation.diffusion", "quote an expression"},
		{"where: pipe", "where: steel", ":14: boundary[2].where", "steel"},
		{"where: pipe", "where: 9", ":14: boundary[2].where", "9"},
	})
}

func TestLimits(t *testing.T) {
	bomb := "a0: &a0 [x, x, x, x, x, x, x, x, x]\n"
	for i := range 30 {
		bomb += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i+1, strings.Repeat(fmt.Sprintf("*a%d,", i), 9))
	}
	const parameter = "  - {name: rate, distribution: uniform, min: low, max: 2}\n"
	refuse(t, small, []badEdit{
		{"mesh:", bomb + "mesh:", ":8", "aliases"},
		{"equation:", "equation: &e\n  <<: *e", ":6", "endless"},
		{"mesh:", strings.Repeat("# padding\n", 110_000) + "mesh:", "", "limit"},
		{"source: x1", "source: " + strings.Repeat("[", 20_000), ":", "depth"},
		{"source: x1", "source: " + strings.Repeat("(", 201) + "1" + strings.Repeat(")", 201), ":7: equation.source", "200 deep"},
		{parameter, strings.Repeat(parameter, 1001), ":3: parameters", "the limit is 1000"},
		{"equation:", "fields: [{name: f, covariance: gaussian, length: 1, modes: 1000}]\nequation:", ":5: fields[1].modes", "1001 parameters"},
		{"cells: 2", "cells: 1e30", ":2: mesh.cells", "the limit is 4096"},
		{"cells: 2", "cells: 5000", ":2: mesh.cells", "4096"},
	})
}

func fingerprintOf(t *testing.T, text string) string {
	return load(t, write(t, text)).Describe().Fingerprint
}

func TestFingerprintIgnoresHowAFileIsWritten(t *testing.T) {
	wide := must(binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune("\ufeff"+small))))
	want := fingerprintOf(t, small)
	for name, text := range map[string]string{
		"CRLF and a byte-order mark": "\ufeff" + strings.ReplaceAll(small, "\n", "\r\n"),
		"UTF-16":                     string(wide),
		"comments and blank lines":   "---\n# température\nformat: 1\nname: other\n" + strings.ReplaceAll(small, "\n", "  # why\n\n") + "---\n",
		"a comment in a code page":   "# temp\xe9rature\n" + small,
		"no-break spaces":            strings.ReplaceAll(small, " ", "\u00a0"),
		"letter case":                strings.NewReplacer("equation", "Equation", "uniform", "UNIFORM", "left", "Left", "beta", "Beta").Replace(small),
		"other names":                strings.NewReplacer("rate", "κ", "low", "least").Replace(small),
		"other spelling":             strings.NewReplacer("1e-4", `"0.0001"`, "min: low", "min: 2/2", "low: 1", "unused: later, later: 3").Replace(small),
		"defaults written out":       edit(t, small, "source:", "velocity: [0, 0]\n  reaction: {default: 0}\n  control: 1\n  source:") + "bounds:\n",
		"aliases":                    edit(t, edit(t, small, "low: 1", "low: &one 1"), "min: low, max: 2", "<<: {min: *one, max: 7}, max: 2"),
	} {
		if fingerprintOf(t, text) != want {
			t.Errorf("%s changed the fingerprint", name)
		}
	}
	plate := sample("plate")
	if fingerprintOf(t, plate) != fingerprintOf(t, strings.NewReplacer(
		"plate.msh", "plate-2.2.msh", "{copper: 4, steel: k}", "{12: k, default: 4}", "clamp", "1").Replace(plate)) {
		t.Error("the mesh format or the naming of groups changed the fingerprint")
	}
}

func TestFingerprintFollowsWhatIsComputed(t *testing.T) {
	const field = "fields: [{name: f, covariance: matern, length: 1, modes: 2}]\n"
	withField := edit(t, small, "source: x1", "source: f") + field
	texts := []string{small, small + "bounds: {min: 0}", small + "bounds: {max: 0}", sample("plate"), withField}
	for base, edits := range map[string][][2]string{
		small: {
			{"cells: 2", "cells: 3"}, {"low: 1", "low: 1.5"}, {"max: 2", "max: 3"}, {"uniform, min: low, max", "lognormal, mu: low, sigma"},
			{"diffusion: rate", "diffusion: 2*rate"}, {"source: x1", "source: x2"}, {"source: x1", "reaction: x1"}, {"source: x1", "control: x1"},
			{"source: x1", "velocity: [x1, 0]"}, {"source: x1", "velocity: [0, x1]"}, {"left", "right"}, {"dirichlet: 0", "dirichlet: 1"},
			{"dirichlet: 0", "robin: {coefficient: 1, value: 0}"}, {"dirichlet: 0", "robin: {coefficient: 2, value: 0}"},
			{"1e-4", "1e-5"}, {"beta:", "target: 1\n  beta:"}, {"beta:", "weight: 2\n  beta:"},
		},
		sample("plate"): {{"copper: 1,", "steel: 1,"}, {"-0.3", "-0.4"}, {"pipe", "all"}},
		withField: {
			{"matern", "gaussian"}, {"length: 1", "length: 2"}, {"modes: 2", "modes: 3"}, {"modes", "smoothness: 2.5, modes"},
			{"modes", "stddev: 2, modes"}, {"modes", "mean: 2, modes"}, {"modes", "distribution: uniform, modes"},
		},
	} {
		for _, e := range edits {
			texts = append(texts, edit(t, base, e[0], e[1]))
		}
	}
	seen := map[string]string{}
	for _, text := range texts {
		key := fingerprintOf(t, text)
		if other, ok := seen[key]; ok {
			t.Errorf("one fingerprint for\n%s\nand\n%s", text, other)
		}
		seen[key] = text
	}
}

// Stored runs resume only against the fingerprint that they hold.
func TestFingerprintsNeverChange(t *testing.T) {
	for name, want := range map[string]string{
		"contaminant": "a4bb3bd5fbe1b2fc", "diffusion": "11e71a2227d33768", "diffusion-eigen": "b884470087ccb992", problems + "plate.yaml": "41a70975e724c1bf",
	} {
		if got := load(t, name).Describe().Fingerprint; got[:16] != want {
			t.Errorf("%s has the fingerprint %s", name, got[:16])
		}
	}
}

func TestNodalDataIsMatchedByPosition(t *testing.T) {
	formula := load(t, write(t, edit(t, small, "beta:", "target: x1 + 4*x2\n  beta:")))
	path := write(t, edit(t, edit(t, small, "beta:", "target: {nodes: t.csv}\n  beta:"), "source: x1", "source: {nodes: s.csv}"))
	source, target := "x1,x2,value\n", "x;y;T\r\n"
	for i := range 9 {
		x := formula.Describe().Nodes[i*4%9]
		source += fmt.Sprintf("%v,%v,%[1]v\n", x[0], x[1])
		target += strings.ReplaceAll(fmt.Sprintf("%v;%v;%v\r\n", x[0], x[1], x[0]+4*x[1]), ".", ",")
	}
	writeBeside(t, path, "s.csv", source)
	writeBeside(t, path, "t.csv", target)
	r := reference{U: randomVector(1, 9), Y: []float64{1.5}}
	r.Value, r.Gradient = evaluate(t, formula, r.U, r.Y)
	m := load(t, path)
	r.check(t, m)

	writeBeside(t, path, "t.csv", source)
	if load(t, path).Describe().Fingerprint == m.Describe().Fingerprint {
		t.Error("other data kept the fingerprint")
	}
	writeBeside(t, path, "t.csv", "x1,x2,value\n0,0,1\n")
	_, err := Load(path, nil)
	wantBadInput(t, err, "p.yaml:11: objective.target.nodes", "t.csv")
}

func TestTheManualsExampleLoads(t *testing.T) {
	_, example, _ := strings.Cut(string(must(os.ReadFile("../../docs/problem-files.md"))), "```yaml\n")
	example, _, _ = strings.Cut(example, "```")
	if m := load(t, write(t, example)); len(m.Describe().Parameters) != 11 || len(m.Notes()) != 1 {
		t.Errorf("parameters %v, notes %q", m.Describe().Parameters, m.Notes())
	}
}
