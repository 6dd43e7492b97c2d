package compare

import (
	"image/color"
	"io"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"

	"github.com/sglscv/sglscv/internal/text/plain"
)

// palette is Okabe and Ito's, which colour-blind readers can tell apart.
var palette = []color.NRGBA{
	{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {230, 159, 0, 255},
	{204, 121, 167, 255}, {86, 180, 233, 255}, {0, 0, 0, 255}, {140, 140, 140, 255},
}

const (
	width       = 720
	legendRow   = 16
	legendLine  = 22
	margin      = 10
	longestText = 100
)

// WritePNG draws charts two abreast. They have the same series, and share a legend.
func WritePNG(w io.Writer, charts ...Chart) error {
	columns := min(len(charts), 2)
	rows, panelHeight := (len(charts)+columns-1)/columns, 400
	if columns > 1 {
		panelHeight = 290
	}
	legend := newLegend(charts[0].Series)
	image := vgimg.NewWith(vgimg.UseWH(width, vg.Length(rows*panelHeight)+legend.height()), vgimg.UseDPI(120))
	canvas := draw.New(image)
	tiles := draw.Tiles{Rows: rows, Cols: columns, PadX: 2 * margin, PadY: margin, PadTop: margin, PadLeft: margin, PadRight: 2 * margin, PadBottom: legend.height()}
	for i, chart := range charts {
		p, err := chart.plot()
		if err != nil {
			return err
		}
		// gonum pads a logarithmic axis as if its label stood at the top, so it is drawn apart.
		panel, style := tiles.At(canvas, i%columns, i/columns), p.X.Label.TextStyle
		style.Rotation, style.YAlign = math.Pi/2, draw.YTop
		panel.FillText(style, vg.Point{X: panel.Min.X, Y: panel.Center().Y + margin}, chart.YLabel)
		p.Draw(draw.Crop(panel, 2*margin, 0, 0, 0))
	}
	legend.draw(canvas)
	_, err := vgimg.PngCanvas{Canvas: image}.WriteTo(w)
	return err
}

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

func caption(label string) string {
	if runes := []rune(plain.Line(label)); len(runes) > longestText {
		return string(runes[:longestText]) + "…"
	}
	return plain.Line(label)
}

func lineStyle(series int) draw.LineStyle {
	style := draw.LineStyle{Color: palette[series%len(palette)], Width: 1.6}
	if series/len(palette)%2 == 1 {
		style.Dashes = []vg.Length{5, 3}
	}
	return style
}

func (c Chart) plot() (*plot.Plot, error) {
	p := plot.New()
	p.Title.Text, p.X.Label.Text = caption(c.Title), c.XLabel
	p.Title.TextStyle.Font, p.Title.Padding = sans(13), 6
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font, axis.Label.Padding, axis.Padding = sans(12), sans(11), 4, 0
	}
	p.Y.Scale, p.Y.Tick.Marker = plot.LogScale{}, decades(func(x float64) string { return Scientific(x, 0) })
	if p.X.Tick.Marker = plot.TickerFunc(roundTicks); c.LogX {
		p.X.Scale, p.X.Tick.Marker = plot.LogScale{}, decades(count)
	}
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 225}, color.Gray{Y: 225}
	p.Add(grid)
	bottom, top := c.span()
	points := func(x, y []float64) plotter.XYs {
		xys := make(plotter.XYs, len(y))
		for i := range xys {
			// Just outside the axes, where the line is cut off.
			xys[i] = plotter.XY{X: x[i], Y: min(max(y[i], bottom/10), top*10)}
		}
		return xys
	}
	var lines []plot.Plotter
	for i, s := range slices.Backward(c.Series) {
		line, err := plotter.NewLine(points(s.X, s.Y))
		if err != nil {
			return nil, err
		}
		line.LineStyle, lines = lineStyle(i), append(lines, line)
		if !slices.Equal(s.Low, s.High) {
			back, tint := points(s.X, s.High), palette[i%len(palette)]
			slices.Reverse(back)
			tint.A = 36
			p.Add(&plotter.Polygon{XYs: []plotter.XYs{append(points(s.X, s.Low), back...)}, Color: tint})
		}
	}
	p.Add(lines...)
	p.Y.Min, p.Y.Max, p.X.Max = bottom, top, max(p.X.Max, p.X.Min+1)
	return p, nil
}

// decades labels powers of ten, or every other one if they are many.
func decades(format func(float64) string) plot.TickerFunc {
	return func(low, high float64) (ticks []plot.Tick) {
		first, last := int(math.Ceil(math.Log10(low)-1e-9)), int(math.Floor(math.Log10(high)+1e-9))
		for power := first; power <= last; power++ {
			tick := plot.Tick{Value: math.Pow10(power)}
			if last-first < 10 || power%2 == 0 {
				tick.Label = format(tick.Value)
			}
			ticks = append(ticks, tick)
		}
		return ticks
	}
}

// roundTicks labels the multiples of 1, 2 or 5 times a power of ten.
func roundTicks(low, high float64) (ticks []plot.Tick) {
	step := 1.0
	for i := 0; (high-low)/step > 7; i++ {
		step *= [...]float64{2, 2.5, 2}[i%3]
	}
	for x := math.Ceil(low/step) * step; x <= high; x += step {
		ticks = append(ticks, plot.Tick{Value: x, Label: strconv.Itoa(int(x))})
	}
	return ticks
}

// legend stands below the charts, where it hides no curve.
type legend struct {
	labels  []string
	style   text.Style
	cell    vg.Length
	columns int
}

func newLegend(series []Series) legend {
	l := legend{style: text.Style{Color: color.Black, Font: sans(11), YAlign: draw.YCenter, Handler: plot.DefaultTextHandler}}
	for _, s := range series {
		l.labels = append(l.labels, caption(s.Label))
		l.cell = max(l.cell, legendLine+3*margin+l.style.Width(caption(s.Label)))
	}
	l.columns = min(max(int((width-2*margin)/l.cell), 1), len(series))
	return l
}

func (l legend) height() vg.Length {
	return vg.Length((len(l.labels)+l.columns-1)/l.columns*legendRow + 2*margin)
}

func (l legend) draw(canvas draw.Canvas) {
	left := max((width-l.cell*vg.Length(l.columns))/2, 0) + margin
	for i, label := range l.labels {
		x, y := left+l.cell*vg.Length(i%l.columns), l.height()-2*margin-vg.Length(i/l.columns*legendRow)
		canvas.StrokeLine2(lineStyle(i), x, y, x+legendLine, y)
		canvas.FillText(l.style, vg.Point{X: x + legendLine + margin/2, Y: y + 1}, label)
	}
}
