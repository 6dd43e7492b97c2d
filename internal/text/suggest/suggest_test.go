package suggest

import (
	"strings"
	"testing"
)

func TestNearest(t *testing.T) {
	valid := []string{"diffusion", "diffusion-eigen", "beta", "stddev", "x1", "k"}
	for typed, want := range map[string]string{
		"difusion": "diffusion", "diffusion-eig": "diffusion-eigen", "BETA": "beta", "btea": "beta",
		"std": "stddev", "x": "x1", "K": "k", "z": "", "модуль": "", "velocity": "", "": "", strings.Repeat("beta", 1000): "",
	} {
		if want != "" {
			want = ` (did you mean "` + want + `"?)`
		}
		if got := Nearest(typed, valid); got != want {
			t.Errorf("Nearest(%.20q) = %q, want %q", typed, got, want)
		}
	}
}
