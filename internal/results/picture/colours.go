package picture

import (
	"image/color"
	"math"

	"github.com/sglscv/sglscv/internal/results/chart"
)

// Both scales change steadily in lightness and need no red-green distinction.
var (
	sequential = [][3]float64{{68, 1, 84}, {65, 68, 135}, {42, 120, 142}, {34, 168, 132}, {122, 209, 81}, {253, 231, 37}}
	diverging  = [][3]float64{{23, 74, 140}, {74, 144, 196}, {175, 208, 228}, {246, 244, 241}, {247, 190, 155}, {216, 102, 76}, {150, 22, 40}}
)

// colours maps a field's values to a scale.
type colours struct {
	axis  chart.Axis
	scale [][3]float64
}

// newColours centres a diverging scale on zero if the field has both signs in earnest.
func newColours(values chart.Range) colours {
	if reach := max(-values.Low, values.High); min(-values.Low, values.High) > reach/8 {
		return colours{chart.NewAxis(-reach, reach, false), diverging}
	}
	return colours{chart.NewAxis(values.Low, values.High, false), sequential}
}

func (c colours) at(fraction float64) color.NRGBA {
	position := fraction * float64(len(c.scale)-1)
	k := min(int(position), len(c.scale)-2)
	mix := func(channel int) uint8 {
		return uint8(math.Round(c.scale[k][channel] + (position-float64(k))*(c.scale[k+1][channel]-c.scale[k][channel])))
	}
	return color.NRGBA{R: mix(0), G: mix(1), B: mix(2), A: 255}
}
