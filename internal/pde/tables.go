package pde

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/sglscv/sglscv/internal/pde/field"
	"github.com/sglscv/sglscv/internal/pde/mesh"
	"github.com/sglscv/sglscv/internal/pde/problem"
	"github.com/sglscv/sglscv/internal/pde/scatter"
	"github.com/sglscv/sglscv/internal/text/expr"
	"github.com/sglscv/sglscv/internal/text/table"
	"github.com/sglscv/sglscv/internal/text/textfile"
)

// measurements are the numbers of a file, as read. Without an interpolation the values are those of the nodes.
type measurements struct {
	interpolation       string
	coordinates, values []float64
}

// tabulate computes at the nodes the fields' modes and the data, in the order of the formulas' coordinates.
func (l *layout) tabulate(ctx context.Context, p *problem.Problem, stage func(string)) error {
	for _, f := range p.Fields {
		stage(fmt.Sprintf("computing the %d modes of %s", f.Modes, f.Name))
		if err := l.expand(ctx, f); err != nil {
			return err
		}
	}
	for _, d := range p.Data {
		stage("reading the data of " + d.Name)
		if err := l.readData(ctx, d); err != nil {
			return err
		}
	}
	return errors.Join(l.nodal(ctx, &l.Source, p.Source), l.nodal(ctx, &l.Target, p.Target))
}

// expand adds the modes of a random field to the tables.
func (l *layout) expand(ctx context.Context, f problem.Field) error {
	e, err := field.Expand(ctx, l.mesh, field.Spec{
		Covariance: f.Covariance, Length: f.Length.Value, Smoothness: f.Smoothness.Value, Modes: f.Modes,
	})
	if err != nil {
		return f.Place.Errorf("%w", err)
	}
	l.Tables = append(l.Tables, e.Modes...)
	l.modes = len(l.Tables)
	// Rounding down never claims that a truncated expansion keeps it all.
	l.note(f.Place, "the %d modes of %s keep %.1f%% of its variance", f.Modes, f.Name, min(99.9, math.Floor(1000*e.Kept)/10))
	for _, note := range e.Notes {
		l.note(f.Place, "%s", note)
	}
	return nil
}

// nodal makes a formula of a file's values by adding them to the tables.
func (l *layout) nodal(ctx context.Context, formula *problem.Formula, n problem.Nodal) error {
	*formula = n.Formula
	if n.File.Path == "" {
		return nil
	}
	formula.Expr = expr.Coordinate(problem.FirstTable + len(l.Tables))
	return l.readData(ctx, problem.Data{File: n.File})
}

func (l *layout) readData(ctx context.Context, d problem.Data) (err error) {
	text, m := d.File.Embedded, measurements{interpolation: d.Interpolation}
	if text == nil {
		text, err = textfile.ReadRaw(d.File.Path, table.MaxBytes)
		if err != nil {
			return d.File.Place.Errorf("%w", err)
		}
	}
	if d.Interpolation == "" {
		m.values, err = table.Nodal(l.describeMesh(nil, mesh.Simplices{})).Parse(d.File.Path, text)
		if err != nil {
			if _, _, scattered := table.ParseScattered(d.File.Path, text, l.Dimension); scattered == nil {
				err = fmt.Errorf("%w. For values at other points than the nodes, list the file under data with an interpolation", err)
			}
			return d.File.Place.Errorf("%w", err)
		}
		l.Tables, l.measured = append(l.Tables, m.values), append(l.measured, m)
		return nil
	}
	m.coordinates, m.values, err = table.ParseScattered(d.File.Path, text, l.Dimension)
	if err != nil {
		return d.File.Place.Errorf("%w", err)
	}
	data := scatter.New(l.Dimension, m.coordinates, m.values)
	values, err := data.Interpolate(ctx, d.Interpolation, l.Nodes)
	if err != nil {
		return d.File.Place.Errorf("%w", err)
	}
	l.noteCoverage(d, data.Points())
	l.Tables, l.measured = append(l.Tables, values), append(l.measured, m)
	return nil
}

// noteCoverage warns of data that seem to be in other units than the mesh, or to have another origin.
func (l *layout) noteCoverage(d problem.Data, points [][3]float64) {
	low, high := l.mesh.Bounds()
	least, most := (&mesh.Mesh{Nodes: points}).Bounds()
	apart, size, spread := false, 0.0, 0.0
	for axis := range l.Dimension {
		apart = apart || least[axis] > high[axis] || most[axis] < low[axis]
		size, spread = max(size, high[axis]-low[axis]), max(spread, most[axis]-least[axis])
	}
	const unlike = 50 // less than the factor between metres and centimetres
	if apart || len(points) > 1 && (spread > unlike*size || size > unlike*spread) {
		l.note(d.File.Place, "the points reach from %s to %s, but the mesh from %s to %s; check their units and origin",
			l.mesh.Position(least), l.mesh.Position(most), l.mesh.Position(low), l.mesh.Position(high))
	}
}
