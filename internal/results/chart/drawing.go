// Package chart lays out every chart and picture as a Drawing, which it writes
// as SVG for a page or as PNG for a file. SVG keeps text as text and takes its
// colours from the page, so that it follows a dark theme.
package chart

import (
	"image"
	"math"
	"unicode/utf8"
)

// Drawing is a finished figure. Its origin is at the top left.
type Drawing struct {
	Width, Height float64
	Title         string
	// Summary stands in for the picture.
	Summary string
	// Images lie under Shapes, and those under Texts.
	Images []Image
	Shapes []Shape
	Texts  []Text
	Legend []Key
}

// Point is a position in a drawing, or a pair of values.
type Point = [2]float64

// Image is a bitmap stretched over a box.
type Image struct {
	image.Image
	Left, Top, Width, Height float64
}

// Shape is some polylines in one style.
type Shape struct {
	Style
	Lines [][]Point
}

// Text is a label whose baseline passes through At.
type Text struct {
	At   Point
	Text string
	// Anchor is the part of the text at that point: 0 its start, 0.5 its middle and 1 its end.
	Anchor float64
}

// Key is an entry of a legend.
type Key struct {
	Style
	Label string
}

// Ink is a colour by its role. Those from 0 to Inks-1 tell series apart.
type Ink int

// The greys, from the strongest.
const (
	Strong Ink = Inks + iota
	Soft
	Faint
	Rule
)

// Inks is the number of colours for series.
const Inks = 8

// Style is how a shape is drawn.
type Style struct {
	Ink Ink
	// Width is that of the line, and Fill the opacity of what it encloses. Either may be 0.
	Width, Fill float64
	Dashed      bool
}

// Line is the style of a chart's series, counted from 0.
func Line(series int) Style {
	return Style{Ink: Ink(series % Inks), Width: 2, Dashed: series/Inks%2 == 1}
}

// The styles of a level to compare with, and of an axis.
var (
	Level = Style{Ink: Soft, Width: 1.2, Dashed: true}
	Frame = Style{Ink: Faint, Width: 1}
)

// Add draws polylines.
func (d *Drawing) Add(style Style, lines ...[]Point) {
	if len(lines) > 0 {
		d.Shapes = append(d.Shapes, Shape{style, lines})
	}
}

// Label writes text at a position.
func (d *Drawing) Label(x, y, anchor float64, text string) {
	if text != "" {
		d.Texts = append(d.Texts, Text{Point{tenths(x), tenths(y)}, text, anchor})
	}
}

// Annotate labels a point on whichever side has room, and not at all if none has.
func (d *Drawing) Annotate(at Point, gap float64, text string) {
	width := TextWidth(text)
	for _, corner := range []Point{{gap, -gap / 2}, {-gap - width, -gap / 2}, {gap, gap + 8}, {-gap - width, gap + 8}} {
		x, y := at[0]+corner[0], at[1]+corner[1]
		free := x >= 0 && x+width <= d.Width && y >= 10
		for _, other := range d.Texts {
			left := other.At[0] - other.Anchor*TextWidth(other.Text)
			free = free && (math.Abs(other.At[1]-y) > 12 || left > x+width || left+TextWidth(other.Text) < x)
		}
		if free {
			d.Label(x, y, 0, text)
			return
		}
	}
}

// Circle is a closed polyline that looks round at the size of a marker.
func Circle(centre Point, radius float64) []Point {
	const sides = 12
	line := make([]Point, sides+1)
	for i := range line {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / sides)
		line[i] = Point{tenths(centre[0] + radius*cos), tenths(centre[1] + radius*sin)}
	}
	return line
}

// TextWidth is about that of a label of digits.
func TextWidth(text string) float64 { return math.Ceil(7.6 * float64(utf8.RuneCountInString(text))) }

// LabelWidth is that of the widest tick.
func LabelWidth(ticks []Tick) (widest float64) {
	for _, t := range ticks {
		widest = max(widest, TextWidth(t.Label))
	}
	return widest
}

// HorizontalTicks spaces the ticks by the width of their labels.
func HorizontalTicks(x Axis) []Tick {
	const spacing = 64
	return x.Ticks(max(spacing, LabelWidth(x.Ticks(spacing))+30))
}

// AddXAxis draws ticks that hang from bottom, and a name that ends at right.
func (d *Drawing) AddXAxis(ticks []Tick, bottom, right float64, name string) {
	for _, t := range ticks {
		d.Add(Frame, []Point{{t.At, bottom}, {t.At, bottom + 5}})
		d.Label(min(t.At, d.Width-TextWidth(t.Label)/2), bottom+20, 0.5, t.Label)
	}
	d.Label(right, bottom+40, 1, name)
}
