package expr

import (
	"math"
	"strings"
	"testing"
)

// steps puts point i at the coordinate 1 + i.
type steps int

func (s steps) Len() int { return int(s) }

func (steps) Fill(dst []float64, _, from int) {
	for i := range dst {
		dst[i] = float64(1 + from + i)
	}
}

func parseWithState(t *testing.T, source string) *Expr {
	t.Helper()
	e, err := Parse(source, Scope{"z": State(), "x": Coordinate(0), "a": Parameter(0)})
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func valuesAt(t *testing.T, e *Expr, state ...float64) []float64 {
	t.Helper()
	array, err := Compile(e, steps(len(state)))
	if err != nil {
		t.Fatal(err)
	}
	values := make([]float64, len(state))
	array.EvalAt(values, []float64{0.7}, state, new(Scratch))
	return values
}

func derivativeOf(t *testing.T, source string) *Expr {
	t.Helper()
	d, err := Derivative(parseWithState(t, source))
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func TestDerivativesMatchCentralDifferences(t *testing.T) {
	const h = 1e-6
	for _, source := range []string{
		"z", "a*x", "a*(x - z)", "-z^2 + z^3 - z^4/x + a*z^5 + z^6 + z^7", "z^1 + z^0 + z^-1.5", "x^z + z^(a*z)", "z/(a + z) + x/z",
		"sin(a*z) * cos(z*x) + tan(z/2)", "tanh(z) + exp(-x/z) + log(z + x) + sqrt(z)", "abs(z - 1) + (z > 1)*z",
		"min(z, 1) + 2*min(1, z) + 4*max(z, 1) + 8*max(1, z) + 16*max(z, z^2) + 32*min(z, z^2, x)",
	} {
		e := parseWithState(t, source)
		above, below := valuesAt(t, e, 0.4+h, 1.3+h), valuesAt(t, e, 0.4-h, 1.3-h)
		for i, got := range valuesAt(t, derivativeOf(t, source), 0.4, 1.3) {
			if want := (above[i] - below[i]) / (2 * h); !(math.Abs(got-want) < 1e-7*(1+math.Abs(want))) {
				t.Errorf("%s at point %d: got %v, want %v", source, i, got, want)
			}
		}
	}
}

func TestPowersOfTheState(t *testing.T) {
	if got := valuesAt(t, parseWithState(t, "z^3 + z^4 + z^5 + z^6"), -2)[0]; got != -8+16-32+64 {
		t.Errorf("got %v", got)
	}
}

func TestSlopesWhereAFactorIsInfinite(t *testing.T) {
	for _, source := range []string{"z*abs(z)^0.25", "max(z, 0)^0.5", "sqrt(max(0, z))", "exp(-a/z)", "z*sqrt(z)"} {
		if got := valuesAt(t, derivativeOf(t, source), 0)[0]; got != 0 {
			t.Errorf("%s has the slope %v at 0", source, got)
		}
	}
}

func TestOnlyANonlinearLawHasTheStateInItsDerivative(t *testing.T) {
	if derivativeOf(t, "a*x*(300 - z)/2").UsesState() || !derivativeOf(t, "z*z").UsesState() {
		t.Error("the two are confused")
	}
}

func TestAHugeDerivativeIsRefused(t *testing.T) {
	if _, err := Derivative(parseWithState(t, "z"+strings.Repeat("*z", 3000))); err == nil {
		t.Error("no error")
	}
}
