package snapshot

import (
	"bytes"
	"math"
	"reflect"
	"testing"
)

type state struct {
	small struct{ Count, Zero int }
	long  []float64
	rows  [][]float64
}

func (s *state) list(c *Codec) {
	Value(c, &s.small)
	c.Floats(&s.long)
	c.Rows(&s.rows)
}

func TestStateRoundTripsAndTruncationIsAnError(t *testing.T) {
	saved := state{long: make([]float64, 10000), rows: [][]float64{{1, math.Inf(-1)}, nil, {5e-324}}}
	saved.small.Count = 7
	for i := range saved.long {
		saved.long[i] = math.Sqrt(float64(i))
	}
	var file bytes.Buffer
	if err := Save(&file, saved.list); err != nil {
		t.Fatal(err)
	}
	var loaded state
	loaded.small.Zero = 3
	if err := Load(bytes.NewReader(file.Bytes()), loaded.list); err != nil || !reflect.DeepEqual(saved, loaded) {
		t.Errorf("loaded %+v and rows %v with error %v", loaded.small, loaded.rows, err)
	}
	if err := Load(bytes.NewReader(file.Bytes()[:file.Len()-1]), loaded.list); err == nil {
		t.Error("a truncated snapshot loaded")
	}
}
