package report

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/results/analysis"
	"github.com/sglscv/sglscv/internal/results/chart"
	"github.com/sglscv/sglscv/internal/results/format"
	"github.com/sglscv/sglscv/internal/results/picture"
	"github.com/sglscv/sglscv/internal/spec"
)

type controlSection struct {
	Caption  string
	Drawings []*chart.Drawing
	Entries  []entryRow
	Totals   grid
}

// entryRow has a bar, placed in percent of its cell.
type entryRow struct {
	Name, Value, Remark string
	From, Width         float64
}

const (
	// Up to these numbers, entries get a row each: with names, and without names or a mesh.
	mostNamedRows, mostNumberedRows = 200, 12
	// tinyExtent is the share of the domain below which a region is ringed.
	tinyExtent = 0.03
)

func newControlSection(painter picture.Painter, d *spec.Description, u []float64, totals []analysis.Total) *controlSection {
	values := chart.RangeOf(u...)
	if !values.Any {
		return nil
	}
	m := spec.ControlMesh(*d)
	s := &controlSection{Caption: fmt.Sprintf("The control runs from %s to %s ", format.Number(values.Low, 4), format.Number(values.High, 4))}
	domain := extent(spec.StateMesh(*d))
	placed := spec.NodeCount(m) == len(u) && len(u) > 2
	listed := len(d.Names) == len(u) && len(u) <= mostNamedRows || !placed && len(u) <= mostNumberedRows
	if listed {
		s.Entries = entryRows(d, u, values)
	}
	switch {
	case placed:
		s.Caption += "on " + describeMesh(m)
		s.Drawings = painter.Draw(picture.Field{Name: "The control u", Mesh: m, Values: u, Marks: marks(d, m, totals, domain), Prominent: true})
	case listed:
		s.Caption += "over " + format.Plural(len(u), "value")
	default:
		s.Caption += "over " + format.Plural(len(u), "value")
		s.Drawings = append(s.Drawings, byIndex("The control u", chart.Series{Style: chart.Line(0), Points: indexed(u)}))
	}
	s.Caption += "." + boundsRemark(d, u)
	if len(totals) > 0 {
		s.Totals = grid{{"Region", "Centre", "Size", "Mean of u", "Total of u"}}
	}
	for _, t := range totals {
		s.Totals = append(s.Totals, []string{
			t.Name, format.Point(t.Centre, domain), format.Number(t.Measure, 4), format.Number(t.Total/t.Measure, 4), format.Number(t.Total, 4),
		})
	}
	return s
}

func describeMesh(m spec.Mesh) string {
	text := format.Plural(spec.NodeCount(m), "node")
	switch cells := len(m.Cells) / max(m.Corners, 1); {
	case cells == 0 || m.Corners == 1:
		return text
	case m.Corners == 4:
		return text + " and " + format.Count(cells) + " tetrahedra"
	default:
		return text + " and " + format.Plural(cells, [...]string{2: "segment", 3: "triangle"}[m.Corners])
	}
}

// extent is the diagonal of the box around a mesh.
func extent(m spec.Mesh) (diagonal float64) {
	for axis := range m.Dimension {
		var r chart.Range
		for i := axis; i < len(m.Coordinates); i += m.Dimension {
			r.Add(m.Coordinates[i])
		}
		diagonal = math.Hypot(diagonal, r.Width())
	}
	return diagonal
}

// marks ring the regions that would be a few pixels, and name a few placed entries.
func marks(d *spec.Description, m spec.Mesh, totals []analysis.Total, domain float64) (list []picture.Mark) {
	for _, t := range totals {
		if t.Centre != nil && t.Extent < tinyExtent*domain {
			list = append(list, picture.Mark{Point: t.Centre, Label: t.Name})
		}
	}
	for i := 0; i < len(d.Names) && len(d.Names) <= 2*mostNumberedRows; i++ {
		list = append(list, picture.Mark{Point: m.Coordinates[m.Dimension*i:][:m.Dimension], Label: d.Names[i]})
	}
	return list
}

func indexed(values []float64) []chart.Point {
	points := make([]chart.Point, len(values))
	for i, value := range values {
		points[i] = chart.Point{float64(i), value}
	}
	return points
}

func byIndex(title string, series ...chart.Series) *chart.Drawing {
	return chart.Chart{Title: title, X: chart.Scale{Label: "index", Whole: true}, Series: series}.ForPage()
}

// entryRows draws the bars from 0. Entries with scales of their own are drawn in units of them.
func entryRows(d *spec.Description, u []float64, values chart.Range) []entryRow {
	drawn := slices.Clone(u)
	if len(d.Scales) == len(u) {
		floats.Div(drawn, d.Scales)
		values = chart.RangeOf(drawn...)
	}
	values.Add(0)
	x := chart.NewAxis(values.Low, values.High, false).Placed(0, 100)
	rows := make([]entryRow, len(u))
	for i, value := range u {
		row := entryRow{Name: fmt.Sprintf("u[%d]", i), Value: format.Number(value, 5)}
		if chart.Plottable(drawn[i]) {
			row.From, row.Width = x.At(min(drawn[i], 0)), math.Round(10*math.Abs(x.At(drawn[i])-x.At(0)))/10
		}
		if len(d.Names) == len(u) {
			row.Name = d.Names[i]
		}
		for k, bound := range [][]float64{d.Lower, d.Upper} {
			if len(bound) == len(u) && value == bound[i] {
				row.Remark = "at the " + boundNames[k] + " bound"
			}
		}
		rows[i] = row
	}
	return rows
}

var boundNames = [2]string{"lower", "upper"}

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
		remark += fmt.Sprintf(" Values at the %s bound: %s.", boundNames[i], format.Count(active))
	}
	return remark
}
