package report

import (
	"cmp"
	"fmt"
	"html/template"
	"math"
	"slices"
	"strings"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/spec"
)

// controlSection has either a picture or a series.
type controlSection struct {
	Caption string
	Picture *picture
	Series  *chart
}

// picture is the control in colour: a bitmap, whose size is bounded, under vector lines.
type picture struct {
	frame
	Image                   template.URL
	ImageWidth, ImageHeight float64
	Edges, Outline          string
	// The colour bar stands at BarLeft, from Top to BarBottom.
	BarLeft, BarBottom float64
	BarTicks           []tick
	Stops              []stop
}

const (
	// Beyond these, the lines would hide the colours or swell the page.
	mostDrawnTriangles = 5000
	mostOutlineEdges   = 20_000
	// A domain more slender than this is stretched to stay readable.
	mostSlender = 8
)

func newControlSection(r *engine.Result) (*controlSection, error) {
	d, u := &r.Description, r.Control
	var values, x1, x2 bounds
	if values.add(u...); !values.any {
		return nil, nil
	}
	if len(d.Nodes) == len(u) {
		for _, node := range d.Nodes {
			x1.add(node[0])
			x2.add(node[1])
		}
	}
	section := &controlSection{Caption: fmt.Sprintf("The control runs from %s to %s", number(values.low, 4), number(values.high, 4))}
	if x1.low == x1.high || x2.low == x2.high {
		section.Series = series(u, d.Nodes, x1, x2)
		section.Caption += " over " + plural(len(u), "value") + "." + boundsRemark(d, u)
		return section, nil
	}
	section.Caption += " on " + plural(len(u), "node")
	if len(d.Triangles) > 0 {
		section.Caption += " and " + plural(len(d.Triangles), "triangle")
	}
	section.Caption += "." + boundsRemark(d, u)
	if aspect := (x1.high - x1.low) / (x2.high - x2.low); max(aspect, 1/aspect) > mostSlender {
		section.Caption += " The axes are not to the same scale."
	}
	var err error
	section.Picture, err = newPicture(d, u, newColours(values), newAxis(x1.low, x1.high, false), newAxis(x2.low, x2.high, false))
	return section, err
}

// series plots u along its nodes if they lie on a line, and by index if there are none.
func series(u []float64, nodes [][2]float64, x1, x2 bounds) *chart {
	label, position := "index", func(i int) float64 { return float64(i) }
	if x1.low < x1.high {
		label, position = "x1", func(i int) float64 { return nodes[i][0] }
	} else if x2.low < x2.high {
		label, position = "x2", func(i int) float64 { return nodes[i][1] }
	}
	points := make([][2]float64, len(u))
	for i, value := range u {
		points[i] = [2]float64{position(i), value}
	}
	slices.SortStableFunc(points, func(a, b [2]float64) int { return cmp.Compare(a[0], b[0]) })
	c := lineChart("The control u", label, false, curve{"u", "first", points})
	if c != nil && label == "index" {
		c.XTicks = slices.DeleteFunc(c.XTicks, func(t tick) bool { return strings.ContainsAny(t.Label, ".-") })
	}
	return c
}

func boundsRemark(d *spec.Description, u []float64) string {
	remark := ""
	for i, bound := range [][]float64{d.Lower, d.Upper} {
		if len(bound) != len(u) || !slices.ContainsFunc(bound, spec.Finite) {
			continue
		}
		active := 0
		for k, value := range u {
			if value == bound[k] {
				active++
			}
		}
		remark += fmt.Sprintf(" Values at the %s bound: %s.", [2]string{"lower", "upper"}[i], count(active))
	}
	return remark
}

func newPicture(d *spec.Description, u []float64, colours colours, x, y axis) (*picture, error) {
	const widest, tallest, shortestBar = 720, 460, 160
	if len(d.Triangles) == 0 {
		x, y = x.padded(), y.padded()
	}
	aspect := max(1.0/mostSlender, min((x.high-x.low)/(y.high-y.low), mostSlender))
	p := &picture{ImageWidth: math.Round(min(widest, tallest*aspect)), Stops: colours.stops()}
	p.ImageHeight = math.Round(p.ImageWidth / aspect)
	p.Top, p.Bottom, p.XLabel = 26, 26+p.ImageHeight, "x1"
	y = y.placed(p.Bottom, p.Top)
	p.YTicks = y.ticks(56)
	p.Left = max(labelWidth(p.YTicks), 16) + 14
	p.Right = p.Left + p.ImageWidth
	x = x.placed(p.Left, p.Right)
	p.XTicks = horizontalTicks(x)
	p.BarLeft, p.BarBottom = p.Right+28, p.Top+max(p.ImageHeight, shortestBar)
	p.BarTicks = colours.axis.placed(p.BarBottom, p.Top).ticks(44)
	p.Width, p.Height = p.BarLeft+labelWidth(p.BarTicks)+32, max(p.Bottom+48, p.BarBottom+12)

	canvas := newCanvas(p.ImageWidth, p.ImageHeight, colours)
	canvas.paint(d, u, x, y)
	var err error
	p.Image, err = canvas.dataURL()

	inner, outer := splitEdges(d.Triangles)
	lines := func(edges []uint64) string {
		var data strings.Builder
		for _, edge := range edges {
			a, b := d.Nodes[edge>>32], d.Nodes[uint32(edge)]
			fmt.Fprintf(&data, "M%g %g %g %g", x.at(a[0]), y.at(a[1]), x.at(b[0]), y.at(b[1]))
		}
		return data.String()
	}
	if len(d.Triangles) <= mostDrawnTriangles {
		p.Edges = lines(inner)
	}
	if len(outer) <= mostOutlineEdges {
		p.Outline = lines(outer)
	}
	return p, err
}

// splitEdges returns the edges that triangles share and those that they do not,
// each as two nodes in one word.
func splitEdges(triangles [][3]int32) (inner, outer []uint64) {
	edges := make([]uint64, 0, 3*len(triangles))
	for _, t := range triangles {
		for k, a := range t {
			b := t[(k+1)%3]
			edges = append(edges, uint64(min(a, b))<<32|uint64(max(a, b)))
		}
	}
	slices.Sort(edges)
	inner = edges[:0]
	for first, end := 0, 0; first < len(edges); first = end {
		for end < len(edges) && edges[end] == edges[first] {
			end++
		}
		if end-first == 1 {
			outer = append(outer, edges[first])
		} else {
			inner = append(inner, edges[first])
		}
	}
	return inner, outer
}
