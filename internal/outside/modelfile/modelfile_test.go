package modelfile

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sglscv/sglscv/internal/spec"
)

func describe(t *testing.T, keys string) (spec.Description, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "model.yaml")
	if err := os.WriteFile(path, []byte(keys+"\nparameters: [{name: y, distribution: uniform, min: 0, max: 1}]\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	f, err := Read(path, nil)
	if err != nil {
		return spec.Description{}, err
	}
	return f.Describe(3)
}

func TestEachEntryMayHaveItsOwnValues(t *testing.T) {
	d, err := describe(t, `
constants: {mm: 1e-3}
names: [width, height, power]
initial: [2 * mm, 0.01, 5e4]
scales: 7
bounds: {min: [mm, -.inf, ~], max: 1e5}
differences: true
noise: mm / 2`)
	if err != nil || !slices.Equal(d.Names, []string{"width", "height", "power"}) || !slices.Equal(d.Initial, []float64{2e-3, 0.01, 5e4}) ||
		!slices.Equal(d.Scales, []float64{7, 7, 7}) || !slices.Equal(d.Lower, []float64{1e-3, math.Inf(-1), math.Inf(-1)}) ||
		!slices.Equal(d.Upper, []float64{1e5, 1e5, 1e5}) || !d.ValuesOnly || d.Noise != 5e-4 {
		t.Errorf("got %+v, %v", d, err)
	}
}

func TestAFaultIsPlacedAtItsKey(t *testing.T) {
	for keys, message := range map[string]string{
		"initial: [1, 2]":                  "model.yaml:1: initial: the list has 2 entries, but the control has 3",
		"initial: [1, 2, y]":               "initial[3]: this must be a fixed number",
		"initial: {a: 1}":                  "expected a number",
		"scales: [1, 0, 1]":                "scales[2]",
		"names: [a, b, a]":                 "model.yaml:1: names:",
		"bounds: {min: [0, 3, 0], max: 2}": "min is 3, above max, which is 2, in entry 2",
		"bounds: [0, 1]":                   "expected keys and values",
		"differences: central":             "use one of true, false",
		"difference: true":                 `did you mean "differences"?`,
		"noise: 1e-6":                      "needs differences: true",
		"differences: true\nnoise: -1":     "model.yaml:2: noise:",
	} {
		if _, err := describe(t, keys); !errors.Is(err, spec.ErrBadInput) || !strings.Contains(err.Error(), message) {
			t.Errorf("%s: got %v, want %q", keys, err, message)
		}
	}
}
