package chart

import (
	"errors"
	"image/color"
	"io"

	"codeberg.org/go-fonts/liberation/liberationsansregular"
	"git.sr.ht/~sbinet/gg"

	"github.com/sglscv/sglscv/internal/text/plain"
)

// inks has Okabe and Ito's colours, which colour-blind readers can tell apart, and then the greys.
var inks = [...]color.NRGBA{
	{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {230, 159, 0, 255},
	{204, 121, 167, 255}, {86, 180, 233, 255}, {0, 0, 0, 255}, {140, 140, 140, 255},
	Strong: {27, 35, 48, 255}, Soft: {84, 94, 110, 255}, Faint: {133, 142, 156, 255}, Rule: {225, 228, 234, 255},
}

const (
	sheetWidth = 800
	// zoom is the number of pixels to a unit of a drawing.
	zoom        = 1.5
	margin      = 12
	titleHeight = 28
	legendRow   = 20
	keyLength   = 26
	longestText = 100
)

// WritePNG draws charts two abreast, over the legend of the first.
func WritePNG(w io.Writer, charts ...Chart) error {
	columns := min(len(charts), 2)
	width, height := float64(sheetWidth-margin)/float64(columns), 440.0
	if columns > 1 {
		height = 320
	}
	drawings := make([]*Drawing, len(charts))
	for i, c := range charts {
		drawings[i] = c.Draw(width-margin, height-titleHeight)
		if drawings[i] == nil {
			return errors.New("the chart has no point to show")
		}
	}
	panelsEnd := height * float64((len(charts)+columns-1)/columns)
	legend := drawLegend(drawings[0].Legend)
	s := sheet{Context: gg.NewContext(zoom*sheetWidth, int(zoom*(panelsEnd+legend.Height)))}
	s.SetColor(color.White)
	s.Clear()
	if err := s.LoadFontFaceFromBytes(liberationsansregular.TTF, 15*zoom); err != nil {
		return err
	}
	for i, d := range drawings {
		s.text(Text{Point{margin + width*float64(i%columns), height*float64(i/columns) + 20}, d.Title, 0}, Strong)
	}
	if err := s.LoadFontFaceFromBytes(liberationsansregular.TTF, 13*zoom); err != nil {
		return err
	}
	for i, d := range drawings {
		s.origin = Point{margin + width*float64(i%columns), height*float64(i/columns) + titleHeight}
		s.paint(d)
	}
	s.origin = Point{0, panelsEnd}
	s.paint(legend)
	return s.EncodePNG(w)
}

func drawLegend(keys []Key) *Drawing {
	cell := 1.0
	for _, key := range keys {
		cell = max(cell, keyLength+2*margin+0.85*TextWidth(caption(key.Label)))
	}
	columns := max(1, min(int((sheetWidth-2*margin)/cell), len(keys)))
	d := &Drawing{Height: float64((len(keys)+columns-1)/columns*legendRow + margin)}
	for i, key := range keys {
		x := max((sheetWidth-cell*float64(columns))/2, margin) + cell*float64(i%columns)
		y := float64(legendRow/2 + i/columns*legendRow)
		d.Add(key.Style, []Point{{x, y}, {x + keyLength, y}})
		d.Label(x+keyLength+margin/2, y+4, 0, key.Label)
	}
	return d
}

func caption(label string) string {
	if runes := []rune(plain.Line(label)); len(runes) > longestText {
		return string(runes[:longestText]) + "…"
	}
	return plain.Line(label)
}

// sheet paints drawings with their top left at origin.
type sheet struct {
	*gg.Context
	origin Point
}

func (s sheet) pixel(p Point) (x, y float64) {
	return zoom * (s.origin[0] + p[0]), zoom * (s.origin[1] + p[1])
}

func (s sheet) text(t Text, ink Ink) {
	x, y := s.pixel(t.At)
	s.SetColor(inks[ink])
	s.DrawStringAnchored(caption(t.Text), x, y, t.Anchor, 0)
}

func (s sheet) paint(d *Drawing) {
	for _, shape := range d.Shapes {
		for _, line := range shape.Lines {
			s.NewSubPath()
			for _, p := range line {
				s.LineTo(s.pixel(p))
			}
		}
		if tint := inks[shape.Ink]; shape.Fill > 0 {
			tint.A = uint8(255 * shape.Fill)
			s.SetColor(tint)
			s.FillPreserve()
		}
		if shape.Width > 0 {
			s.SetColor(inks[shape.Ink])
			s.SetLineWidth(zoom * shape.Width)
			s.SetDash()
			if shape.Dashed {
				s.SetDash(6*zoom, 4*zoom)
			}
			s.StrokePreserve()
		}
		s.ClearPath()
	}
	for _, t := range d.Texts {
		s.text(t, Soft)
	}
}
