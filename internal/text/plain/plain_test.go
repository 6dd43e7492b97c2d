package plain

import "testing"

func TestLine(t *testing.T) {
	if got, want := Line("Wärme ± 熱\n\x1b[2J\u009b\u202e\u2028!"), "Wärme ± 熱  [2J   !"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
