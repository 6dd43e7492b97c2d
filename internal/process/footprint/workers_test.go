package footprint

import (
	"errors"
	"strings"
	"testing"

	"github.com/sglscv/sglscv/internal/spec"
)

func TestWorkersFitTheMemory(t *testing.T) {
	const gib = 1 << 30
	for _, c := range []struct {
		asked      int
		each, room int64
		want       int
	}{{4, gib, 16 * gib, 4}, {64, gib, 16 * gib, 8}, {64, 3 * gib, 4 * gib, 1}, {0, 3 * gib, 4 * gib, 1}} {
		if got, err := fit(c.asked, c.each, c.room, 0.5); got != c.want || err != nil {
			t.Errorf("%+v: got %d, %v", c, got, err)
		}
	}
	_, err := fit(1, 3*gib, 200<<20, 0.5)
	if !errors.Is(err, spec.ErrBadInput) || !strings.Contains(err.Error(), "about 3.0 GiB of memory, but only 200 MiB") {
		t.Errorf("got %v", err)
	}
}
