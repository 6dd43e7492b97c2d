package expr

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/sglscv/sglscv/internal/spec"
)

func TestScalarValues(t *testing.T) {
	for source, want := range map[string]float64{
		"-x^2": -9, "(-x)^2": 9, "2^3^2": 512, "2^-1": 0.5, "-2^-k": -0.25, "x - k - 1": 0, "12 / x / k": 2, "--x": 3,
		"1 + k*x": 7, "010": 10, ".5 + 5.": 5.5, "1E2 + 1e-1": 100.1, " +x\n*\tk ": 6, "1/(2.3e-4*x + 4.7e-3)": 1 / 5.39e-3,
		"x > k": 1, "x < k": 0, "x >= 3": 1, "x <= 2.5": 0, "x == k + 1": 1, "x != 3": 0, "(k < x) * (x < 4)": 1,
		"sin(pi/6)": 0.5, "cos(pi/x)": 0.5, "tan(pi/4)": 1, "tanh(log(x))": 0.8, "exp(log(k))": 2, "sqrt(x*12)": 6,
		"abs(k - x)": 1, "min(x, k)": 2, "max(1, x, k)": 3, "COS(Pi)": -1, "\u2212x\u00a0× k": -6,
	} {
		f, err := Scalar(source, "x", "k")
		if err != nil {
			t.Errorf("%s: %v", source, err)
		} else if got := f(3, 2); !(math.Abs(got-want) <= 1e-14*math.Abs(want)) {
			t.Errorf("%s = %v, want %v", source, got, want)
		}
	}
}

func TestComparisonsDoNotHideNaN(t *testing.T) {
	for _, source := range []string{"sqrt(x) > 0", "min(sqrt(x), 1)", "sqrt(x) != 1"} {
		if f, _ := Scalar(source, "x"); !math.IsNaN(f(-1)) {
			t.Errorf("%s = %v at x = -1", source, f(-1))
		}
	}
}

func TestFaultsAreNamed(t *testing.T) {
	for source, want := range map[string]string{
		" ":                                "empty",
		"1 +":                              "ends too soon",
		"(1 + x":                           `")" is missing`,
		"1 + x)":                           `unexpected ")"`,
		"2x":                               `* is missing before "x"`,
		"2(x)":                             `* is missing before "("`,
		"x(2)":                             "x is not a function",
		"x**2":                             "with ^",
		"0,5":                              "decimals with a point",
		"x = 1":                            "compare with ==",
		"0 < x < 1":                        "do not chain",
		"rtae":                             `unknown name "rtae" (did you mean "rate"?)`,
		"RATE":                             "letter case matters",
		"q":                                "you can use rate, x, pi",
		"sqr(x)":                           `(did you mean "sqrt"?)`,
		"sin":                              "write sin(…)",
		"sin(1, 2)":                        "one argument",
		"max(1)":                           "two or more",
		"1e999":                            "too large",
		"x \xff":                           `unexpected "\xff"`,
		strings.Repeat("(", 100_000) + "x": "nested more than 200",
		strings.Repeat("-", 100_000) + "x": "nested more than 200",
		strings.Repeat("x+", MaxOperations) + "x": "more than 100000 operations",
		strings.Repeat("1", MaxLength+1):          "the limit is 524288",
	} {
		_, err := Scalar(source, "x", "rate")
		if !errors.Is(err, spec.ErrBadInput) || !strings.Contains(err.Error(), want) || len(err.Error()) > 300 {
			t.Errorf("%.20q: got %.400v, want %q", source, err, want)
		}
	}
}

func TestDigestFollowsMeaningAndNeverRoundedBits(t *testing.T) {
	digest := func(source string) Digest { return parse(t, source).Digest() }
	if digest("y1*0.5 + sin(x1)") != digest(" y1 * (1/2)+SIN( x1 )") {
		t.Error("spelling changed the digest")
	}
	for _, pair := range [][2]string{{"y1", "y2"}, {"y1", "x1"}, {"y1 - y2", "y2 - y1"}, {"y1 < 1", "y1 > 1"}, {"exp(1)", "exp(2)"}} {
		if digest(pair[0]) == digest(pair[1]) {
			t.Errorf("%s and %s have one digest", pair[0], pair[1])
		}
	}
	if e := parse(t, "2 * exp(1)"); e.Digest() == Number(e.value).Digest() {
		t.Error("the digest depends on the last bit of exp")
	}
}
