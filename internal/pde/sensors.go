package pde

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sglscv/sglscv/internal/pde/fem"
	"github.com/sglscv/sglscv/internal/pde/problem"
	"github.com/sglscv/sglscv/internal/text/scope"
	"github.com/sglscv/sglscv/internal/text/table"
)

func (l *layout) placeSensors(p *problem.Problem) error {
	l.sensors = p.Sensors
	if p.SensorFile.Path != "" {
		var err error
		l.sensors, err = readSensors(p.SensorFile.Path, l.Dimension)
		if err != nil {
			return p.SensorFile.Place.Errorf("%w", err)
		}
	}
	points := make([]problem.Point, len(l.sensors))
	for i, s := range l.sensors {
		points[i] = s.Point
	}
	located, err := l.locate(points)
	for i, at := range located {
		l.Sensors = append(l.Sensors, fem.Sensor{Point: at, Target: l.sensors[i].Target, Weight: l.sensors[i].Weight})
	}
	return err
}

// readSensors reads the columns x1, … and target by their titles, and weight if there is one.
func readSensors(path string, dimension int) ([]problem.Sensor, error) {
	var titles []string
	for axis := range dimension {
		titles = append(titles, fmt.Sprint("x", axis+1))
	}
	titles = append(titles, "target")
	rows, err := table.ReadObservations(path, titles)
	if err == nil && slices.ContainsFunc(rows.Others, func(title string) bool { return strings.HasPrefix(strings.ToLower(title), "weight") }) {
		rows, err = table.ReadObservations(path, append(titles, "weight"))
	}
	if err != nil {
		return nil, err
	}
	sensors := make([]problem.Sensor, len(rows.Lines))
	for i, line := range rows.Lines {
		number := func(column int, title string) problem.Number {
			place := problem.Place{File: path, Line: line, Key: title}
			if column == len(rows.Columns) {
				return scope.Fixed(1, place)
			}
			return scope.Fixed(rows.Columns[column][i], place)
		}
		s := &sensors[i]
		s.Point.Place = problem.Place{File: path, Line: line}
		for axis := range dimension {
			s.Point.Coordinates = append(s.Point.Coordinates, number(axis, titles[axis]))
		}
		s.Target, s.Weight = number(dimension, "target").Formula, number(dimension+1, "weight").Formula
	}
	return sensors, nil
}
