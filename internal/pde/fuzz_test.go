package pde

import (
	"errors"
	"math"
	"path/filepath"
	"slices"
	"testing"

	"github.com/sglscv/sglscv/internal/pde/problem"
	"github.com/sglscv/sglscv/internal/spec"
)

// Any text is either refused as bad input, or gives a sound description and finite gradients.
func FuzzProblemFile(f *testing.F) {
	for _, seed := range []string{
		small, everything, sample("bounded"), small + "fields: [{name: f, covariance: matern, length: 1, modes: 2}]",
		"mesh: &m {cells: 1}\nconstants: {<<: [*m], a: cells}\nequation: {diffusion: {default: a}}\nobjective: {beta: 0}",
		"mesh: {cells: 1, dimension: 1}\nequation: {diffusion: [1], source: -z^3}\nobjective: {beta: 1, integrand: z}",
		"mesh: {cells: 3, periodic: x1}\nequation: {diffusion: [[1, 0.1], [0.1, 1]], velocity: [9, 1], stabilization: supg}\n" +
			"boundary: [{where: top, flux: 1 - z^4}]\ncontrol: {dirichlet: bottom}\nobjective: {beta: 1, price: 1}\nbounds: {max: x1}",
		"mesh: {cells: 1, dimension: 3}\nequation: {diffusion: 1}\ncontrol: {actuators: [{name: a, point: [0, 1, 0], max: 1}, {name: b, shape: x3}]}\n" +
			"objective: {sensors: [{point: [1, 1, 0], target: 2}]}",
	} {
		f.Add([]byte(seed))
	}
	path := filepath.Join(f.TempDir(), "p.yaml")
	f.Fuzz(func(t *testing.T, data []byte) {
		refused := func(err error) bool {
			if err != nil && !errors.Is(err, spec.ErrBadInput) {
				t.Fatalf("not marked as bad input: %v", err)
			}
			return err != nil
		}
		file, err := problem.Parse(path, data)
		if refused(err) {
			return
		}
		p, err := file.Resolve(nil)
		if refused(err) || p.Mesh.Cells > 10 || p.Mesh.File.Path != "" || p.Source.File.Path != "" || p.Target.File.Path != "" ||
			p.SensorFile.Path != "" || len(p.Data) > 0 {
			return
		}
		m, err := newModel(t.Context(), p, func(string) {})
		if refused(err) {
			return
		}
		d := m.Describe()
		if err := spec.Validate(d); err != nil {
			t.Fatal(err)
		}
		gradient := make([]float64, d.Size)
		value, err := m.Evaluate(t.Context(), randomVector(1, d.Size), someY(m), gradient)
		if !refused(err) && slices.ContainsFunc(append(gradient, value), func(x float64) bool { return math.IsNaN(x - x) }) {
			t.Fatalf("value %v, gradient %v", value, gradient)
		}
	})
}
