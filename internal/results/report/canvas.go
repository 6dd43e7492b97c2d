package report

import (
	"bytes"
	"encoding/base64"
	"html/template"
	"image"
	"image/color"
	"image/png"
	"math"

	"github.com/sglscv/sglscv/internal/spec"
)

const (
	// density is the number of pixels to a unit of the drawing. At one byte for
	// each, even noise stays under 2 MB in the page.
	density = 2
	// shades leaves index 0 of the palette for what is outside the domain.
	shades = 255
)

// canvas paints a nodal field into a bitmap.
type canvas struct {
	*image.Paletted
	values axis
}

func newCanvas(width, height float64, c colours) canvas {
	palette := color.Palette{color.NRGBA{}}
	for shade := range shades {
		palette = append(palette, c.at(float64(shade)/(shades-1)))
	}
	return canvas{image.NewPaletted(image.Rect(0, 0, int(density*width), int(density*height)), palette), c.axis}
}

// vertex is a position in pixels with its value.
type vertex struct{ x, y, value float64 }

func (c canvas) paint(d *spec.Description, u []float64, x, y axis) {
	width, height := float64(c.Rect.Dx()), float64(c.Rect.Dy())
	node := func(i int32) vertex {
		return vertex{x.fraction(d.Nodes[i][0]) * width, (1 - y.fraction(d.Nodes[i][1])) * height, u[i]}
	}
	for _, t := range d.Triangles {
		c.triangle(node(t[0]), node(t[1]), node(t[2]))
	}
	if len(d.Triangles) == 0 {
		radius := max(1, min(0.4*math.Sqrt(width*height/float64(len(u))), 12*density))
		for i := range u {
			c.disc(node(int32(i)), radius)
		}
	}
}

// cover sets the pixels whose centres are in a box and for which value is a number.
func (c canvas) cover(left, top, right, bottom float64, value func(x, y float64) float64) {
	const slack = 1e-6
	for j := max(0, math.Ceil(top-0.5-slack)); j+0.5 <= min(bottom+slack, float64(c.Rect.Dy())); j++ {
		for i := max(0, math.Ceil(left-0.5-slack)); i+0.5 <= min(right+slack, float64(c.Rect.Dx())); i++ {
			if f := c.values.fraction(value(i+0.5, j+0.5)); !math.IsNaN(f) {
				c.SetColorIndex(int(i), int(j), 1+uint8(math.Round((shades-1)*max(0, min(f, 1)))))
			}
		}
	}
}

func (c canvas) triangle(p, q, r vertex) {
	area := (q.x-p.x)*(r.y-p.y) - (q.y-p.y)*(r.x-p.x)
	c.cover(min(p.x, q.x, r.x), min(p.y, q.y, r.y), max(p.x, q.x, r.x), max(p.y, q.y, r.y), func(x, y float64) float64 {
		s := ((x-p.x)*(r.y-p.y) - (y-p.y)*(r.x-p.x)) / area
		t := ((q.x-p.x)*(y-p.y) - (q.y-p.y)*(x-p.x)) / area
		// A pixel on a shared side must not fall between the two triangles.
		if !(min(s, t, 1-s-t) >= -1e-9) {
			return math.NaN()
		}
		return p.value + s*(q.value-p.value) + t*(r.value-p.value)
	})
}

func (c canvas) disc(p vertex, radius float64) {
	c.cover(p.x-radius, p.y-radius, p.x+radius, p.y+radius, func(x, y float64) float64 {
		if math.Hypot(x-p.x, y-p.y) > radius {
			return math.NaN()
		}
		return p.value
	})
}

func (c canvas) dataURL() (template.URL, error) {
	var file bytes.Buffer
	err := png.Encode(&file, c.Paletted)
	return template.URL("data:image/png;base64," + base64.StdEncoding.EncodeToString(file.Bytes())), err
}
