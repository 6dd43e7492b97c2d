package report

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// frame is the box inside a drawing's axes.
type frame struct {
	Width, Height            float64 // of the whole drawing
	Left, Right, Top, Bottom float64
	XTicks, YTicks           []tick
	XLabel                   string
}

// letterWidth is about the width of a digit in a tick's label.
const letterWidth = 7.6

func labelWidth(ticks []tick) float64 {
	widest := 0
	for _, t := range ticks {
		widest = max(widest, len(t.Label))
	}
	return math.Ceil(letterWidth * float64(widest))
}

// horizontalTicks spaces the ticks by the width of their labels.
func horizontalTicks(x axis) []tick {
	const spacing = 64
	return x.ticks(max(spacing, labelWidth(x.ticks(spacing))+30))
}

// chart is a plot of a few paths.
type chart struct {
	frame
	Title string
	// Summary stands in for the picture.
	Summary string
	Paths   []path
	// Legend is false if the title says all.
	Legend bool
}

type path struct {
	Label string
	// Class names its style in style.css.
	Class string
	Data  string
}

// newChart leaves room for the labels of y, and returns the axes in their places.
func newChart(title, xLabel string, x, y axis) (c *chart, placedX, placedY axis) {
	c = &chart{Title: title, frame: frame{Width: 500, Height: 310, Right: 478, Top: 10, Bottom: 262, XLabel: xLabel}}
	y = y.placed(c.Bottom, c.Top)
	c.YTicks = y.ticks(36)
	c.Left = labelWidth(c.YTicks) + 14
	x = x.placed(c.Left, c.Right)
	c.XTicks = horizontalTicks(x)
	return c, x, y
}

// curve is a series in ascending order of x.
type curve struct {
	label, class string
	points       [][2]float64
}

// lineChart returns nil if no curve has a point to show.
func lineChart(title, xLabel string, log bool, curves ...curve) *chart {
	var xs, ys bounds
	for i := range curves {
		curves[i].points = slices.DeleteFunc(curves[i].points, func(p [2]float64) bool {
			return !plottable(p[0]) || !plottable(p[1]) || log && p[1] < 1e-300
		})
		for _, p := range curves[i].points {
			xs.add(p[0])
			ys.add(p[1])
		}
	}
	if !xs.any {
		return nil
	}
	if xLabel == evaluationsLabel {
		xs.add(0)
	}
	c, x, y := newChart(title, xLabel, newAxis(xs.low, xs.high, false), newAxis(ys.low, ys.high, log).padded())
	for _, curve := range curves {
		if n := len(curve.points); n > 0 {
			c.Paths = append(c.Paths, path{curve.label, curve.class, polyline(curve.points, x, y)})
			c.Summary += fmt.Sprintf("%s: from %s to %s. ", curve.label, number(curve.points[0][1], 3), number(curve.points[n-1][1], 3))
		}
	}
	c.Legend = len(c.Paths) > 1
	return c
}

// polyline keeps the ends and the extremes of each column of pixels, so that a
// long series is small and looks the same.
func polyline(points [][2]float64, x, y axis) string {
	var data strings.Builder
	if len(points) == 1 {
		return fmt.Sprintf("M%g %gm-2 0a2 2 0 1 0 4 0a2 2 0 1 0-4 0", x.at(points[0][0]), y.at(points[0][1]))
	}
	data.WriteString("M")
	for end := 0; end < len(points); {
		first := end
		lowest, highest := first, first
		for end = first + 1; end < len(points) && int(x.at(points[end][0])) == int(x.at(points[first][0])); end++ {
			if points[end][1] < points[lowest][1] {
				lowest = end
			}
			if points[end][1] > points[highest][1] {
				highest = end
			}
		}
		for _, i := range slices.Compact([]int{first, min(lowest, highest), max(lowest, highest), end - 1}) {
			fmt.Fprintf(&data, "%g %g ", x.at(points[i][0]), y.at(points[i][1]))
		}
	}
	return data.String()
}

// bounds is the range of the plottable values added to it.
type bounds struct {
	low, high float64
	any       bool
}

func (b *bounds) add(values ...float64) {
	for _, x := range values {
		if !plottable(x) {
			continue
		}
		if !b.any {
			*b = bounds{x, x, true}
		}
		b.low, b.high = min(b.low, x), max(b.high, x)
	}
}

// wantsLog says that a linear axis would crush the small values.
func (b *bounds) wantsLog() bool { return b.low > 1e-300 && b.high > 10*b.low }
