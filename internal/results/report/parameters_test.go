package report

import (
	"math"
	"slices"
	"testing"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/spec"
)

func TestSensitivitiesFollowTheCoordinates(t *testing.T) {
	section := newParameterSection(&engine.Result{
		FirstOrder: []float64{0.25, 0.75}, Total: []float64{0.25, 0.75},
		Description: spec.Description{
			Parameters: []spec.Parameter{
				{Name: "a", Distribution: spec.Fixed, Value: 3},
				{Name: "b", Distribution: spec.TruncatedNormal, Mean: 1, StdDev: 2, Max: math.Inf(1)},
				{Name: "c", Distribution: spec.Weibull, Shape: 2, Scale: 8},
			},
			Correlation: &spec.Correlation{Parameters: []int{1, 2}, Matrix: [][]float64{{1, 0.5}, {0.5, 1}}},
		},
	})
	var got []string
	for _, row := range section.Shown {
		got = append(got, row.Name+": "+row.Law)
	}
	want := []string{"c given b: Weibull, shape 2, scale 8, correlated", "b: normal, mean 1, stddev 2, cut below 0, correlated", "a: fixed at 3"}
	if !slices.Equal(got, want) || section.Shown[0].TotalBar != 75 {
		t.Errorf("got %+v", section.Shown)
	}
}
