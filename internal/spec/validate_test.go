package spec

import (
	"errors"
	"math"
	"strings"
	"testing"
)

func valid() Description {
	return Description{
		Size:       2,
		Parameters: []Parameter{{Name: "a", Distribution: Uniform, Max: 1}, {Name: "b", Distribution: LogNormal, Sigma: 1}},
		Mass:       &Matrix{RowStart: []int32{0, 2, 4}, Columns: []int32{1, 0, 0, 1}, Values: []float64{1, 2, 1, 2}},
		Lower:      []float64{0, math.Inf(-1)},
		Nodes:      [][2]float64{{0, 0}, {1, 0}},
	}
}

func wantBadInput(t *testing.T, err error, text string) {
	t.Helper()
	if !errors.Is(err, ErrBadInput) || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want bad input with %q", err, text)
	}
}

func TestValidateNamesTheFault(t *testing.T) {
	if err := Validate(valid()); err != nil {
		t.Fatal(err)
	}
	for text, damage := range map[string]func(*Description){
		"size 0":                func(d *Description) { d.Size = 0 },
		"min must be below max": func(d *Description) { d.Parameters[0].Max = math.Inf(1) },
		"sigma positive":        func(d *Description) { d.Parameters[1].Sigma = math.NaN() },
		"mean of the logarithm": func(d *Description) { d.Parameters[1].Mu = 1000 },
		"stddev positive":       func(d *Description) { d.Parameters[1].Distribution = Normal },
		"alpha and beta":        func(d *Description) { d.Parameters[0].Distribution = Beta },
		"unknown distribution":  func(d *Description) { d.Parameters[0].Distribution = "cauchy" },
		"row starts must rise":  func(d *Description) { d.Mass.RowStart[1] = 5 },
		"column 2 of 2":         func(d *Description) { d.Mass.Columns[0] = 2 },
		"not symmetric":         func(d *Description) { d.Mass.Values[0] = 0 },
		"not positive definite": func(d *Description) { d.Mass.Values[3] = 0 },
		"a bound has 1 entries": func(d *Description) { d.Upper = []float64{1} },
		"no u[0] lies within":   func(d *Description) { d.Upper = []float64{-1, 0} },
		"1 node positions":      func(d *Description) { d.Nodes = d.Nodes[:1] },
		"but there are 2 nodes": func(d *Description) { d.Triangles = [][3]int32{{0, 1, 2}} },
	} {
		d := valid()
		damage(&d)
		wantBadInput(t, Validate(d), text)
	}
}

func TestRequestsAreChecked(t *testing.T) {
	parameters := valid().Parameters
	if err := errors.Join(CheckSample(parameters, []float64{1, 0.1}), CheckControl(2, []float64{3, math.MaxFloat64})); err != nil {
		t.Error(err)
	}
	wantBadInput(t, CheckSample(parameters, []float64{1}), "1 entries, expected 2")
	wantBadInput(t, CheckSample(parameters, []float64{1.5, 1}), "outside its support [0, 1]")
	wantBadInput(t, CheckSample(parameters, []float64{1, 0}), "is positive")
	wantBadInput(t, CheckSample(parameters, []float64{math.NaN(), 1}), "is NaN")
	wantBadInput(t, CheckControl(2, []float64{0}), "1 entries, expected 2")
	wantBadInput(t, CheckControl(1, []float64{math.Inf(1)}), "u[0] is +Inf")
}
