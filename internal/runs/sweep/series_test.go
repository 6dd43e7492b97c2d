package sweep

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/sglscv/sglscv/internal/spec"
)

func TestSeriesAreReadOrRefused(t *testing.T) {
	for text, want := range map[string][]float64{
		"beta=1e-2, 3,-1":      {1e-2, 3, -1},
		" A = 0:0.9:4":         {0, 0.3, 0.6, 0.9},
		"k=-0.1:0.2:4":         {-0.1, 0, 0.1, 0.2},
		"beta=1e-2:1e-4:5:log": {1e-2, 3.16e-3, 1e-3, 3.16e-4, 1e-4},
		"T=300:300.002:3":      {300, 300.001, 300.002},
	} {
		got, err := ParseSeries(text)
		if err != nil || !slices.Equal(got.Values, want) {
			t.Errorf("%s: got %v, %v", text, got, err)
		}
	}
	for text, want := range map[string]string{
		"beta": "expected NAME", "../b=1,2": "expected NAME", "b=1,x": "expected NAME", "b=1:2": "expected NAME", "b=1,Inf": "expected NAME",
		"b=1": "from 2 to", "b=1:2:1e9": "from 2 to", "b=1:2:2.5": "from 2 to", "b=0:1:3:log": "one sign", "b=1,1.0": "twice", "b=1:1:3": "twice",
	} {
		if _, err := ParseSeries(text); !errors.Is(err, spec.ErrBadInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestANameIsReplacedOnlyAmongARisksNumbers(t *testing.T) {
	for text, want := range map[string]string{"cvar:c": "cvar:0.5", "mean-cvar:0.9, c": "mean-cvar:0.9,0.5", "cvar:0.9": "cvar:0.9", "": ""} {
		if got, found := (Series{Name: "c"}).inRisk(text, 0.5); got != want || found != (text != want) {
			t.Errorf("%s: got %s, %v", text, got, found)
		}
	}
}
