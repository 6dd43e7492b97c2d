package chart

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/sglscv/sglscv/internal/results/format"
)

// Chart is a plot of some series over two axes.
type Chart struct {
	Title  string
	X, Y   Scale
	Series []Series
}

// Scale describes an axis.
type Scale struct {
	Label string
	Log   bool
	// Include are values that the axis reaches even if the data do not.
	Include []float64
	// Limits, if it has any, is the whole axis. Data beyond it stop at the edge.
	Limits Range
	// Whole keeps to ticks at whole numbers, and Bare has none.
	Whole, Bare bool
}

// Series is a curve. A point that cannot be plotted is left out.
type Series struct {
	// Label is its entry in the legend, which appears if there are several.
	Label string
	Style
	Points []Point
	// Low and High, if not nil, bound a band around the points.
	Low, High []float64
	// Radius, if not 0, marks each point with a dot, and Notes label them.
	Radius float64
	Notes  []string
}

// The size of a chart on a page.
const (
	PageWidth  = 500
	PageHeight = 320
	WideWidth  = 800
)

func (s Scale) shows(x float64) bool { return Plottable(x) && (!s.Log || x >= leastLog) }

func (s Scale) axis(data Range) Axis {
	if s.Limits.Any {
		return NewAxis(s.Limits.Low, s.Limits.High, s.Log)
	}
	data.Add(s.Include...)
	return NewAxis(data.Low, data.High, s.Log).Padded()
}

func (s Scale) keep(ticks []Tick) []Tick {
	return slices.DeleteFunc(ticks, func(t Tick) bool {
		return s.Bare || s.Whole && strings.Contains(t.Label, "-") || s.Whole && isFraction(t.Label)
	})
}

func isFraction(label string) bool {
	return strings.Contains(label, ".") && !strings.Contains(label, "e")
}

// visible leaves out the points that the scales cannot show.
func (c Chart) visible(s Series) Series {
	kept := s
	kept.Points, kept.Low, kept.High, kept.Notes = nil, nil, nil, nil
	for i, p := range s.Points {
		if !c.X.shows(p[0]) || !c.Y.shows(p[1]) && !(c.Y.Limits.Any && Plottable(p[1])) {
			continue
		}
		kept.Points = append(kept.Points, p)
		if s.Low != nil {
			kept.Low, kept.High = append(kept.Low, s.Low[i]), append(kept.High, s.High[i])
		}
		if s.Notes != nil {
			kept.Notes = append(kept.Notes, s.Notes[i])
		}
	}
	return kept
}

// ForPage draws the chart at its usual size.
func (c Chart) ForPage() *Drawing { return c.Draw(PageWidth, PageHeight) }

// Draw returns nil if no series has a point to show.
func (c Chart) Draw(width, height float64) *Drawing {
	var xs, ys Range
	var shown []Series
	for _, s := range c.Series {
		s = c.visible(s)
		if len(s.Points) > 0 {
			shown = append(shown, s)
		}
		for _, p := range s.Points {
			xs.Add(p[0])
			ys.Add(p[1])
		}
		ys.Add(slices.DeleteFunc(slices.Concat(s.Low, s.High), func(y float64) bool { return !c.Y.shows(y) })...)
	}
	if len(shown) == 0 {
		return nil
	}
	d := &Drawing{Width: width, Height: height, Title: c.Title}
	const top = 26
	right, bottom := width-22, height-48
	y := c.Y.axis(ys).Placed(bottom, top)
	yTicks := c.Y.keep(y.Ticks(36))
	left := LabelWidth(yTicks) + 14
	x := c.X.axis(xs).Placed(left, right)
	for _, t := range yTicks {
		d.Add(Style{Ink: Rule, Width: 1}, []Point{{left, t.At}, {right, t.At}})
		d.Label(left-8, t.At+4, 1, t.Label)
	}
	d.Label(0, 13, 0, c.Y.Label)
	d.Add(Frame, []Point{{left, bottom}, {right, bottom}})
	d.AddXAxis(c.X.keep(HorizontalTicks(x)), bottom, right, c.X.Label)
	place := func(p Point) Point {
		if !c.Y.shows(p[1]) {
			return Point{x.At(p[0]), bottom}
		}
		return Point{max(left, min(x.At(p[0]), right)), max(top, min(y.At(p[1]), bottom))}
	}
	for _, s := range shown {
		d.addBand(s, place)
	}
	for _, s := range shown {
		d.addSeries(s, c.Y.Limits, place)
	}
	if len(d.Legend) == 1 {
		d.Legend = nil
	}
	return d
}

func (d *Drawing) addBand(s Series, place func(Point) Point) {
	if slices.Equal(s.Low, s.High) {
		return
	}
	var lower, upper []Point
	for i, p := range s.Points {
		lower, upper = append(lower, place(Point{p[0], s.Low[i]})), append(upper, place(Point{p[0], s.High[i]}))
	}
	slices.Reverse(upper)
	d.Add(Style{Ink: s.Ink, Fill: 0.16}, append(thin(lower), thin(upper)...))
}

func (d *Drawing) addSeries(s Series, limits Range, place func(Point) Point) {
	line := make([]Point, len(s.Points))
	for i, p := range s.Points {
		line[i] = place(p)
	}
	switch {
	case s.Fill > 0:
		d.Add(s.Style, thin(line))
	case s.Width > 0:
		d.Add(s.Style, visibleRuns(s.Points, line, limits)...)
	}
	if s.Radius > 0 || len(line) == 1 {
		var dots [][]Point
		for _, p := range line {
			dots = append(dots, Circle(p, cmp.Or(s.Radius, 3)))
		}
		d.Add(Style{Ink: s.Ink, Fill: 0.8}, dots...)
	}
	for i, note := range s.Notes {
		d.Annotate(line[i], 8, note)
	}
	if s.Label == "" {
		return
	}
	d.Legend = append(d.Legend, Key{s.Style, s.Label})
	if s.Fill == 0 {
		d.Summary += fmt.Sprintf("%s: from %s to %s. ", s.Label, format.Number(s.Points[0][1], 3), format.Number(s.Points[len(line)-1][1], 3))
	}
}

// visibleRuns breaks a line where it stays beyond the limits, lest it seem to level off there.
func visibleRuns(values, line []Point, limits Range) (runs [][]Point) {
	first := 0
	for i := 1; i <= len(line); i++ {
		if i < len(line) {
			a, b := values[i-1][1], values[i][1]
			if !limits.Any || max(a, b) >= limits.Low && min(a, b) <= limits.High {
				continue
			}
		}
		if i-first > 1 {
			runs = append(runs, thin(line[first:i]))
		}
		first = i
	}
	return runs
}

// thin keeps the ends and the extremes of each column of pixels, so that a long
// series is small and looks the same.
func thin(line []Point) (kept []Point) {
	for end := 0; end < len(line); {
		first := end
		lowest, highest := first, first
		for end = first + 1; end < len(line) && int(line[end][0]) == int(line[first][0]); end++ {
			if line[end][1] < line[lowest][1] {
				lowest = end
			}
			if line[end][1] > line[highest][1] {
				highest = end
			}
		}
		for _, i := range slices.Compact([]int{first, min(lowest, highest), max(lowest, highest), end - 1}) {
			kept = append(kept, line[i])
		}
	}
	return kept
}
