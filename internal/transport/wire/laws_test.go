package wire

import (
	"errors"
	"math"
	"reflect"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/sglscv/sglscv/internal/spec"
	oraclev1 "github.com/sglscv/sglscv/proto/sglscv/oracle/v1"
)

func everyLaw() spec.Description {
	return spec.Description{
		Size: 1,
		Parameters: []spec.Parameter{
			{Name: "a", Distribution: spec.Normal, Mean: 1, StdDev: 2},
			{Name: "b", Distribution: spec.TruncatedNormal, Mean: 1, StdDev: 2, Min: -1, Max: math.Inf(1)},
			{Name: "c", Distribution: spec.TruncatedLogNormal, Mu: 1, Sigma: 2, Min: 3, Max: 4},
			{Name: "d", Distribution: spec.Triangular, Min: 1, Mode: 2, Max: 4},
			{Name: "e", Distribution: spec.Weibull, Shape: 2, Scale: 3},
			{Name: "f", Distribution: spec.Gumbel, Location: 4, Scale: 5},
			{Name: "g", Distribution: spec.Tabulated, Quantiles: &spec.Quantiles{Probabilities: []float64{0, 0.5, 1}, Values: []float64{1, 2, 5}}},
			{Name: "h", Distribution: spec.Fixed, Value: 6},
			{Name: "i", Distribution: spec.Measured},
			{Name: "j", Distribution: spec.Measured},
			{Name: "k", Distribution: spec.LogNormal, Mean: 7, StdDev: 8},
		},
		Correlation: &spec.Correlation{Parameters: []int{0, 4}, Matrix: [][]float64{{1, 0.3}, {0.3, 1}}},
		Scenarios:   &spec.Scenarios{Rows: [][]float64{{1, 2}, {3, 4}, {5, 6}}, Weights: []float64{1, 2, 3}},
	}
}

func TestEveryLawSurvivesTheWire(t *testing.T) {
	want := everyLaw()
	var message oraclev1.Problem
	data, err := proto.Marshal(EncodeProblem(want))
	if err := errors.Join(err, proto.Unmarshal(data, &message)); err != nil {
		t.Fatal(err)
	}
	want.Fingerprint = Fingerprint(want)
	if got, err := DecodeProblem(&message); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
}

// The first release reads four cases, and refuses a parameter that has none of
// them or has a sigma of 0.
func TestTheFirstReleaseFindsNoLawThatItWouldMisread(t *testing.T) {
	for _, p := range EncodeProblem(everyLaw()).GetParameters() {
		if p.GetUniform() != nil || p.GetNormal() != nil || p.GetBeta() != nil || p.GetLognormal().GetSigma() != 0 {
			t.Errorf("it would accept %v", p)
		}
	}
	stray := spec.Description{Size: 1, Parameters: []spec.Parameter{{Distribution: spec.Normal, StdDev: 1, Min: -1, Max: 1}}}
	if p := EncodeProblem(stray).GetParameters()[0]; p.GetNormal() == nil {
		t.Errorf("a normal law with a Min and a Max became %v", p)
	}
}

func TestTheStandInFingerprintSeesEveryLaw(t *testing.T) {
	seen := map[string]bool{}
	for i, change := range []func(*spec.Description){
		func(*spec.Description) {},
		func(d *spec.Description) { d.Parameters[3].Mode++ },
		func(d *spec.Description) { d.Parameters[4].Shape++ },
		func(d *spec.Description) { d.Parameters[4].Scale++ },
		func(d *spec.Description) { d.Parameters[5].Location++ },
		func(d *spec.Description) { d.Parameters[6].Quantiles.Values[1]++ },
		func(d *spec.Description) { d.Parameters[7].Value++ },
		func(d *spec.Description) { d.Correlation.Parameters[1]++ },
		func(d *spec.Description) { d.Correlation.Matrix = [][]float64{{1, 0.4}, {0.4, 1}} },
		func(d *spec.Description) { d.Scenarios.Rows[2][1]++ },
		func(d *spec.Description) { d.Scenarios.Weights = nil },
	} {
		d := everyLaw()
		if change(&d); seen[Fingerprint(d)] {
			t.Errorf("change %d goes unseen", i)
		}
		seen[Fingerprint(d)] = true
	}
}

func TestBadLawsOnTheWireAreNamed(t *testing.T) {
	for want, spoil := range map[string]func([]*oraclev1.Parameter){
		`"j" has 1 values, but the first has 3`: func(p []*oraclev1.Parameter) { p[9].GetMeasured().Values = []float64{1} },
		`"a" needs a continuous law`:            func(p []*oraclev1.Parameter) { p[0].GetCorrelated().Marginal = nil },
		"row 2 of the matrix has 0 entries":     func(p []*oraclev1.Parameter) { p[4].GetCorrelated().Correlations = nil },
		"only a newer release knows":            func(p []*oraclev1.Parameter) { p[1].Law = nil },
	} {
		message := EncodeProblem(everyLaw())
		spoil(message.GetParameters())
		if _, err := DecodeProblem(message); !errors.Is(err, spec.ErrBadInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
