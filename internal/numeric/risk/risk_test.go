package risk

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sglscv/sglscv/internal/spec"
)

var spellings = []string{"mean", "cvar:0.9", "cvar:0", "mean-cvar:0.75,0.3", "mean-stddev:2", "mean-variance:0.5", "entropic:0.7", "entropic:0"}

func parse(t *testing.T, text string) Risk {
	t.Helper()
	r, err := Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestSpellings(t *testing.T) {
	for _, text := range spellings {
		if got := parse(t, text).String(); got != text {
			t.Errorf("%s comes back as %s", text, got)
		}
	}
	if parse(t, "") != (Risk{}) || parse(t, " CVaR: .95 ") != (Risk{Kind: CVaR, Level: 0.95}) {
		t.Error("the empty text or a loose spelling is misread")
	}
	for text, want := range map[string]string{
		"var:0.9": "unknown risk", "cvar": "like cvar:0.95", "cvar:0,95": "like cvar:0.95", "mean:1": "like mean",
		"cvar:95": "0.95 means the worst 5%", "cvar:1": "below 1", "cvar:NaN": "below 1", "mean-cvar:0.9": "like mean-cvar:0.95,0.5",
		"mean-cvar:0.9,2": "from 0 to 1", "mean-stddev:-1": "at least 0", "entropic:Inf": "finite",
	} {
		if _, err := Parse(text); !errors.Is(err, spec.ErrBadInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestClosedFormsOfANormalCost(t *testing.T) {
	const mean, sd = 3.0, 2.0
	var costs, weights []float64
	for x := -10.0; x < 10; x += 1e-3 {
		costs, weights = append(costs, mean+sd*x), append(weights, math.Exp(-x*x/2))
	}
	tail := func(level float64) float64 {
		return sd * distuv.UnitNormal.Prob(distuv.UnitNormal.Quantile(level)) / (1 - level)
	}
	for text, excess := range map[string]float64{
		"mean": 0, "cvar:0": 0, "cvar:0.99": tail(0.99), "mean-cvar:0.75,0.3": 0.3 * tail(0.75),
		"mean-stddev:2": 2 * sd, "mean-variance:0.5": 0.5 * sd * sd, "entropic:0.7": 0.7 * sd * sd / 2, "entropic:1e-14": 0,
	} {
		if got := parse(t, text).Of(costs, weights).Value; !(math.Abs(got-mean-excess) < 1e-6) {
			t.Errorf("%s is %v, want %v", text, got, mean+excess)
		}
	}
}

func TestAtomsAndExtremes(t *testing.T) {
	// The worst 30% are the 10% at 5 and 20 of the 40% at 2.
	value, derivatives := parse(t, "cvar:0.7").Derivatives([]float64{2, 5, 1, 2, 9}, []float64{1, 1, 5, 3, 0})
	if want := []float64{1. / 6, 1. / 3, 0, 1. / 2, 0}; math.Abs(value-3) > 1e-14 || !floats.EqualApprox(derivatives, want, 1e-14) {
		t.Errorf("got %v and %v", value, derivatives)
	}
	if got := parse(t, "entropic:1").Of([]float64{0, 5000, 9000}, []float64{1, 1e-30, 0}).Value; math.Abs(got-5000-math.Log(1e-30)) > 1e-9 {
		t.Errorf("the entropic risk of a rare, huge cost is %v", got)
	}
	for _, text := range spellings {
		value, derivatives := parse(t, text).Derivatives([]float64{0.1, 0.1, 0.1}, nil)
		if value != 0.1 || !floats.EqualApprox(derivatives, []float64{1. / 3, 1. / 3, 1. / 3}, 1e-14) {
			t.Errorf("%s of a constant: %v, %v", text, value, derivatives)
		}
	}
}

func TestDerivativesAndInfluenceMatchDifferences(t *testing.T) {
	const h = 1e-6
	rng := rand.New(rand.NewPCG(1, 2))
	costs, weights := make([]float64, 40), make([]float64, 40)
	for i := range costs {
		costs[i], weights[i] = rng.ExpFloat64(), 0.1+rng.Float64()
	}
	for _, text := range spellings {
		r := parse(t, text)
		difference := func(x *float64) float64 {
			saved := *x
			defer func() { *x = saved }()
			*x = saved + h
			up := r.Of(costs, weights).Value
			*x = saved - h
			return (up - r.Of(costs, weights).Value) / (2 * h)
		}
		_, derivatives := r.Derivatives(costs, weights)
		for i := range costs {
			if want := difference(&costs[i]); !(math.Abs(derivatives[i]-want) < 1e-7) {
				t.Errorf("%s: derivative %d is %v, want %v", text, i, derivatives[i], want)
			}
			got := r.Of(costs, weights).Influence(costs[i])
			if want := floats.Sum(weights) * difference(&weights[i]); !(math.Abs(got-want) < 1e-6) {
				t.Errorf("%s: influence %d is %v, want %v", text, i, got, want)
			}
		}
	}
}

func TestQuantileAgreesWithSorting(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range 300 {
		costs := make([]float64, 1+rng.IntN(30))
		for i := range costs {
			costs[i] = float64(rng.IntN(12))
		}
		for _, p := range []float64{0, 0.25, rng.Float64(), 1} {
			if got, want := Quantile(p, costs, nil), stat.Quantile(p, stat.Empirical, slices.Sorted(slices.Values(costs)), nil); got != want {
				t.Fatalf("the quantile %v of %v is %v, want %v", p, costs, got, want)
			}
		}
	}
}
