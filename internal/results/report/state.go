package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/results/chart"
	"github.com/sglscv/sglscv/internal/results/format"
	"github.com/sglscv/sglscv/internal/results/moments"
	"github.com/sglscv/sglscv/internal/results/picture"
	"github.com/sglscv/sglscv/internal/spec"
)

type stateSection struct {
	Caption  string
	Drawings []*chart.Drawing
	Sensors  grid
}

// mostSensorRows are listed, those farthest from their targets.
const mostSensorRows = 30

func newStateSection(painter picture.Painter, d *spec.Description, state *moments.Result) *stateSection {
	if state == nil {
		return nil
	}
	m, mean, deviation, target := spec.StateMesh(*d), state.Mean.Values, state.StdDev.Values, d.Annotations.Target
	means, targets := chart.RangeOf(mean...), chart.RangeOf(target...)
	s := &stateSection{Caption: fmt.Sprintf("Over the uncertain inputs, the state's mean runs %s, and its standard deviation reaches %s.",
		span(means), format.Number(slices.Max(deviation), 3))}
	var miss []float64
	if targets.Any {
		miss = floats.SubTo(make([]float64, len(mean)), mean, target)
		var observed chart.Range
		for i, x := range target {
			if !math.IsNaN(x) {
				observed.Add(deviation[i])
			}
		}
		wanted := "the target"
		if targets.Width() == 0 {
			wanted += " of " + format.Number(targets.Low, 6)
		}
		s.Caption += fmt.Sprintf(" Where the cost looks, the mean less %s runs %s, with a standard deviation of up to %s.",
			wanted, span(chart.RangeOf(miss...)), format.Number(observed.High, 3))
	}
	s.Caption += fmt.Sprintf(" This took %s extra solves, which give the standard deviation to about %s.",
		format.Count(state.Solves), format.Percent(state.StdDev.RelativeError))
	s.Sensors = sensorRows(d, state, extent(m))
	if m.Dimension < 2 {
		s.Drawings = append(s.Drawings, stateCurves(m, mean, deviation, target))
		return s
	}
	var sensors []picture.Mark
	for i := 0; i < len(d.Annotations.Sensors) && len(d.Annotations.Sensors) <= mostSensorRows; i++ {
		sensors = append(sensors, picture.Mark{Point: d.Annotations.Sensors[i].Point, Label: fmt.Sprint(i + 1)})
	}
	fields := []picture.Field{{Name: "Mean", Values: mean, Marks: sensors}}
	if targets.Width() > 0 {
		fields[0].Scale = targets
		fields = append(fields, picture.Field{Name: "Target", Values: target, Scale: means})
	}
	// Less one number everywhere, the mean would look the same.
	if targets.Width() > 0 || targets.Any && slices.ContainsFunc(target, math.IsNaN) {
		fields = append(fields, picture.Field{Name: "Mean less target", Values: miss})
	}
	for _, f := range append(fields, picture.Field{Name: "Standard deviation", Values: deviation}) {
		f.Mesh = m
		s.Drawings = append(s.Drawings, painter.Draw(f)...)
	}
	return s
}

func span(r chart.Range) string {
	return "from " + format.Measured(r.Low, r.Width()/10) + " to " + format.Measured(r.High, r.Width()/10)
}

// stateCurves plots a state on an interval, or by index.
func stateCurves(m spec.Mesh, mean, deviation, target []float64) *chart.Drawing {
	order := indexed(mean)
	x := func(p chart.Point) float64 {
		if m.Dimension == 0 {
			return p[0]
		}
		return m.Coordinates[int(p[0])]
	}
	slices.SortStableFunc(order, func(a, b chart.Point) int { return cmp.Compare(x(a), x(b)) })
	series := []chart.Series{{Label: "State", Style: chart.Line(0)}}
	// The target comes in stretches, between which the cost does not look.
	label, inStretch := "Target", false
	for _, p := range order {
		i, s := int(p[0]), &series[0]
		s.Points, s.Low, s.High = append(s.Points, chart.Point{x(p), p[1]}), append(s.Low, p[1]-2*deviation[i]), append(s.High, p[1]+2*deviation[i])
		observed := len(target) > 0 && !math.IsNaN(target[i])
		if observed && !inStretch {
			series, label = append(series, chart.Series{Label: label, Style: chart.Style{Ink: 1, Width: 2, Dashed: true}}), ""
		}
		inStretch = observed
		if observed {
			last := &series[len(series)-1]
			last.Points = append(last.Points, chart.Point{x(p), target[i]})
		}
	}
	const title = "The state's mean, and two standard deviations either way"
	if m.Dimension == 0 {
		return byIndex(title, series...)
	}
	return chart.Chart{Title: title, X: chart.Scale{Label: "x1"}, Series: series}.Draw(chart.WideWidth, chart.PageHeight)
}

func sensorRows(d *spec.Description, state *moments.Result, domain float64) grid {
	sensors := d.Annotations.Sensors
	if state.AtSensors == nil {
		return nil
	}
	mean, deviation := state.AtSensors.Mean, state.AtSensors.StdDev
	order, heading := make([]int, len(sensors)), "Sensor"
	for i := range order {
		order[i] = i
	}
	if len(order) > mostSensorRows {
		miss := func(i int) float64 { return math.Hypot(mean.Values[i]-sensors[i].Target, deviation.Values[i]) }
		slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(miss(b), miss(a)) })
		order, heading = order[:mostSensorRows], fmt.Sprintf("The %d worst of %s sensors", mostSensorRows, format.Count(len(sensors)))
	}
	rows := grid{{heading, "Position", "Target", "Mean", "Standard deviation"}}
	for _, i := range order {
		rows = append(rows, []string{
			fmt.Sprint(i + 1), format.Point(sensors[i].Point, domain), format.Number(sensors[i].Target, 6),
			format.WithError(mean.Values[i], mean.StandardErrors[i]), format.WithError(deviation.Values[i], deviation.StandardErrors[i]),
		})
	}
	return rows
}
