package chart

import (
	"bytes"
	"image/color"
	"image/png"
	"math"
	"slices"
	"testing"
)

func TestTicksAreRoundAndAlike(t *testing.T) {
	for _, c := range []struct {
		axis Axis
		want []string
	}{
		{NewAxis(-0.1, 0.31, false), []string{"-0.1", "0", "0.1", "0.2", "0.3"}},
		{NewAxis(1e-5, 2, true), []string{"1e-4", "0.01", "1"}},
		{NewAxis(4e6, 4001500, false), []string{"4000000", "4000500", "4001000", "4001500"}},
	} {
		var got []string
		for _, tick := range c.axis.Placed(0, 200).Ticks(50) {
			got = append(got, tick.Label)
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("got %v, want %v", got, c.want)
		}
	}
}

func TestALongSeriesKeepsItsSpikeAndDropsWhatCannotBeShown(t *testing.T) {
	s := Series{Style: Line(0)}
	for i := range 100_000 {
		s.Points = append(s.Points, Point{float64(i), 1})
	}
	s.Points[5][1], s.Points[6][1], s.Points[54_321][1] = math.NaN(), -1, 100
	d := Chart{Y: Scale{Log: true}, Series: []Series{s}}.ForPage()
	line := d.Shapes[len(d.Shapes)-1].Lines[0]
	var heights Range
	for _, p := range line {
		heights.Add(p[1])
	}
	if len(line) > 4*PageWidth || heights.Width() < 200 || heights.High != line[0][1] {
		t.Errorf("%d points at heights %v", len(line), heights)
	}
}

func TestACurveEndsWhereItLeavesTheLimits(t *testing.T) {
	s := Series{Style: Line(0), Points: []Point{{0, 2}, {1, -1}, {2, -2}, {3, -3}, {4, 1}}}
	d := Chart{Y: Scale{Limits: RangeOf(0, 3)}, Series: []Series{s}}.ForPage()
	if lines := d.Shapes[len(d.Shapes)-1].Lines; len(lines) != 2 || len(lines[0]) != 2 || len(lines[1]) != 2 {
		t.Errorf("it is drawn as %v", lines)
	}
}

func TestAPNGHasTheCurveWhereTheLayoutPutsIt(t *testing.T) {
	c := Chart{Title: "a\nb", Series: []Series{{Label: "one", Style: Line(1), Points: []Point{{0, 3}, {1, 3}}}, {Label: "two", Style: Line(0), Points: []Point{{0, 0}, {1, 9}}}}}
	var file bytes.Buffer
	if err := WritePNG(&file, c); err != nil {
		t.Fatal(err)
	}
	picture, err := png.Decode(&file)
	if err != nil {
		t.Fatal(err)
	}
	shapes := c.Draw(sheetWidth-2*margin, 440-titleHeight).Shapes
	y := zoom * (titleHeight + shapes[len(shapes)-2].Lines[0][0][1])
	if got := color.NRGBAModel.Convert(picture.At(zoom*600, int(y))); got != inks[1] {
		t.Errorf("the level curve has the colour %v", got)
	}
}
