package breaks

import (
	"math"
	"testing"
)

// find runs a search on [0, 1], and counts its values.
func find(f func(t float64) float64, interest float64) (places []float64, count int) {
	line := Line{Edges: []float64{0, 1}}
	for nodes := append(line.Start(), interest); ; {
		values := make([]float64, len(nodes))
		for i, node := range nodes {
			values[i] = f(node)
		}
		line.Add(nodes, values)
		count += len(nodes)
		var found *Break
		nodes, found = line.Next(1)
		if found != nil {
			places = append(places, found.At)
		} else if nodes == nil {
			return places, count
		}
	}
}

func TestBreaksAreFoundAndNoOthers(t *testing.T) {
	inside := func(t float64) bool { return t > 0.6 && t < 0.61 }
	for name, c := range map[string]struct {
		f         func(t float64) float64
		want      []float64
		precision float64
		most      int
	}{
		"smooth": {func(t float64) float64 { return math.Exp(3 * t) }, nil, 0, 20},
		"kink":   {func(t float64) float64 { return math.Exp(t) + math.Abs(t-0.37) }, []float64{0.37}, 1e-3, 70},
		"narrow jump": {func(t float64) float64 {
			if inside(t) {
				return t + 1
			}
			return t
		}, []float64{0.6, 0.61}, 1e-7, 130},
		"failure": {func(t float64) float64 { return math.Sqrt(0.6-t) * 0 }, []float64{0.6}, 1e-7, 70},
	} {
		places, count := find(c.f, 0.604)
		if len(places) != len(c.want) || count > c.most {
			t.Errorf("%s: found %v with %d values", name, places, count)
			continue
		}
		for _, place := range places {
			if math.Abs(place-c.want[0]) > c.precision && math.Abs(place-c.want[len(c.want)-1]) > c.precision {
				t.Errorf("%s: found %v, want %v", name, places, c.want)
			}
		}
	}
}

func TestABreakThatMovesDoesNotHold(t *testing.T) {
	b := Break{Nodes: []float64{1, 2, 3, 4, 5}, Values: []float64{0, 0, 0, 1, 1}}
	if !b.Holds([]float64{5, 5, 5, 7, 7}) || b.Holds([]float64{1, 1, 1, 1, 1}) {
		t.Error("only the same jump should hold")
	}
}
