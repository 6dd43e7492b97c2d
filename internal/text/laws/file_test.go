package laws

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/document"
	"github.com/sglscv/sglscv/internal/text/scope"
)

func read(t *testing.T, text, csv string) (*File, error) {
	t.Helper()
	dir := t.TempDir()
	path := filepath.Join(dir, "laws.yaml")
	if err := errors.Join(os.WriteFile(path, []byte(text), 0o666), os.WriteFile(filepath.Join(dir, "log.csv"), []byte(csv), 0o666)); err != nil {
		t.Fatal(err)
	}
	return Read(path)
}

func TestEveryLawIsRead(t *testing.T) {
	f, err := read(t, `
constants: {r: 0.5}
parameters:
  - {name: a, distribution: normal, mean: 1, stddev: 2, min: 0}
  - {name: b, distribution: normal, mean: 1, stddev: 2, min: -.inf, max: .inf}
  - {name: c, distribution: lognormal, mean: 3, stddev: 4, max: 10}
  - {name: d, distribution: triangular, min: 1, mode: 2, max: 4}
  - {name: e, distribution: Weibull, shape: 2, scale: 8}
  - {name: f, distribution: gumbel, location: 5, scale: 6}
  - {name: g, distribution: quantiles, probabilities: [0, r, 1], values: [1, 2, 5]}
  - {name: h, distribution: fixed, value: 2 * r}
  - {name: wind, distribution: measured}
  - {name: air, distribution: measured, column: Air temperature}
correlation: {parameters: [e, a], matrix: [[1, -r], [-r, 1]]}
scenarios: {file: log.csv, weights: hours}
`, "date,Air temperature,hours,wind\n2024-01-01,-3,10,4.5\n2024-01-02,7,30,2\n")
	if err != nil {
		t.Fatal(err)
	}
	want := spec.Description{
		Name: "laws",
		Parameters: []spec.Parameter{
			{Name: "a", Distribution: spec.TruncatedNormal, Mean: 1, StdDev: 2, Max: math.Inf(1)},
			{Name: "b", Distribution: spec.Normal, Mean: 1, StdDev: 2},
			{Name: "c", Distribution: spec.TruncatedLogNormal, Mean: 3, StdDev: 4, Min: math.Inf(-1), Max: 10},
			{Name: "d", Distribution: spec.Triangular, Min: 1, Mode: 2, Max: 4},
			{Name: "e", Distribution: spec.Weibull, Shape: 2, Scale: 8},
			{Name: "f", Distribution: spec.Gumbel, Location: 5, Scale: 6},
			{Name: "g", Distribution: spec.Tabulated, Quantiles: &spec.Quantiles{Probabilities: []float64{0, 0.5, 1}, Values: []float64{1, 2, 5}}},
			{Name: "h", Distribution: spec.Fixed, Value: 1},
			{Name: "wind", Distribution: spec.Measured},
			{Name: "air", Distribution: spec.Measured},
		},
		Correlation: &spec.Correlation{Parameters: []int{4, 0}, Matrix: [][]float64{{1, -0.5}, {-0.5, 1}}},
		Scenarios:   &spec.Scenarios{Rows: [][]float64{{4.5, -3}, {2, 7}}, Weights: []float64{10, 30}},
	}
	if !reflect.DeepEqual(f.Description, want) {
		t.Errorf("got %+v", f.Description)
	}
}

func TestTheSameNumbersInAnotherRoleHaveAnotherForm(t *testing.T) {
	seen := map[string]bool{}
	for _, keys := range []string{"mu: 1, sigma: 2", "mean: 1, stddev: 2", "mu: 1, sigma: 2, min: 3", "mu: 1, sigma: 2, max: 3"} {
		d, err := document.Parse("laws.yaml", []byte("parameters: [{name: a, distribution: lognormal, "+keys+"}]"))
		if err != nil {
			t.Fatal(err)
		}
		f := ReadUncertainty(scope.New(), d.Root().Fields(Keys...))
		if seen[f.Form] || (f.Form == "") != (len(seen) == 0) {
			t.Errorf("%s has the form %q", keys, f.Form)
		}
		seen[f.Form] = true
	}
}

func TestFaultsAreNamed(t *testing.T) {
	const (
		two      = "parameters: [{name: a, distribution: uniform, min: 0, max: 1}, {name: b, distribution: gumbel, location: 0, scale: 1}]\n"
		measured = "parameters: [{name: wind, distribution: measured}]\n"
	)
	for _, c := range []struct{ text, csv, want string }{
		{"parameters: [{name: a, distribution: lognormal, mu: 1, stddev: 2}]", "", "give either mu and sigma"},
		{"parameters: [{name: a, distribution: normal, mean: 1, stddev: 0}]", "", "write distribution: fixed"},
		{"parameters: [{name: a, distribution: normal, mean: 300, stddev: 2, max: 50}]", "", "parameters[1].max: the law has no probability"},
		{"parameters: [{name: a, distribution: weibull, shape: 2, scale: 1, max: 3}]", "", `unknown key "max"`},
		{"parameters: [{name: a, distribution: quantiles, probabilities: [0, 1], values: [1]}]", "", "2 probabilities for 1 values"},
		{two + "correlation: [[1, 2], [2, 1]]", "", `laws.yaml:2: correlation: "a" and "b" have the correlation 2`},
		{two + "correlation: {parameters: [a, c], matrix: [[1, 0], [0, 1]]}", "", `no parameter is named "c"`},
		{two + "correlation: {matrix: [[1]]}", "", "1 rows for 2 parameters"},
		{two + "scenarios: log.csv", "a\n1\n", "no parameter takes its values from here"},
		{measured, "", "add scenarios"},
		{measured + "scenarios: logs.csv", "", `did you mean "log.csv"`},
		{measured + "scenarios: log.csv", "day,winds\n1,2\n", `log.csv:1: no column is named "wind"`},
		{measured + "scenarios: log.csv", "wind,Weight\n1,2\n", `add weights: "Weight"`},
		{measured + "scenarios: {file: log.csv, weights: w}", "wind,w\n1,2\n\n2,-1\n", "log.csv:4: the weight -1 is negative"},
	} {
		if _, err := read(t, c.text, c.csv); !errors.Is(err, spec.ErrBadInput) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}
