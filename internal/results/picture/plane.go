package picture

import (
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/results/chart"
)

const (
	// Beyond these, the lines would hide the colours or swell the page.
	mostDrawnTriangles = 5000
	mostOutlineEdges   = 20_000
	// A domain more slender than this is stretched to stay readable.
	mostSlender = 8
	shortestBar = 120
)

// plane draws a mesh over two axes, with its outline and the domain's.
func (v view) plane(title string, m, outline, around mesh, across, up int) *chart.Drawing {
	widest, tallest, detailed := 370.0, 300.0, v.Prominent && len(v.frame.spanned()) == 2 && m.corners != 2
	if detailed {
		widest, tallest = 720, 460
	}
	x := chart.NewAxis(v.frame[across].Low, v.frame[across].High, false)
	y := chart.NewAxis(v.frame[up].Low, v.frame[up].High, false)
	if m.corners < 3 {
		x, y = x.Padded(), y.Padded()
	}
	aspect := v.frame[across].Width() / v.frame[up].Width()
	if max(aspect, 1/aspect) > mostSlender {
		aspect, title = max(1.0/mostSlender, min(aspect, mostSlender)), title+" (the axes are not to the same scale)"
	}
	const top = 26
	width := math.Round(min(widest, tallest*aspect))
	height := math.Round(width / aspect)
	y = y.Placed(top+height, top)
	yTicks := y.Ticks(56)
	left := max(chart.LabelWidth(yTicks), 16) + 14
	x = x.Placed(left, left+width)

	c := newCanvas(width, height, v.colours, 1)
	c.paint(m, func(node int32) vertex {
		p := m.nodes[node]
		return vertex{x: x.Fraction(p[across]) * density * width, y: (1 - y.Fraction(p[up])) * density * height, value: m.values[node]}
	}, nil)
	d := &chart.Drawing{
		Title: title, Height: top + height + 48,
		Images: []chart.Image{{Image: c.Paletted, Left: left, Top: top, Width: width, Height: height}},
	}
	addBar(d, v.colours, left+width+24, top, max(height, shortestBar))
	for _, t := range yTicks {
		d.Add(chart.Frame, []chart.Point{{left - 5, t.At}, {left, t.At}})
		d.Label(left-8, t.At+4, 1, t.Label)
	}
	d.Label(left-8, 12, 1, axisName(up))
	d.AddXAxis(chart.HorizontalTicks(x), top+height, left+width, axisName(across))

	place := func(p point) chart.Point { return chart.Point{x.At(p[across]), y.At(p[up])} }
	addLines := func(style chart.Style, edges mesh) {
		if edges.corners != 2 || len(edges.cells) > 2*mostOutlineEdges {
			return
		}
		var lines [][]chart.Point
		for edge := range slices.Chunk(edges.cells, 2) {
			lines = append(lines, []chart.Point{place(edges.nodes[edge[0]]), place(edges.nodes[edge[1]])})
		}
		d.Add(style, lines...)
	}
	if detailed && len(m.cells) <= 3*mostDrawnTriangles {
		_, inner := m.faces(true)
		addLines(chart.Style{Ink: chart.Faint, Width: 0.35}, inner)
	}
	addLines(chart.Frame, around)
	addLines(chart.Style{Ink: chart.Strong, Width: 1}, outline)
	if len(v.frame.spanned()) == 2 {
		v.addMarks(d, place)
	}
	return d
}
