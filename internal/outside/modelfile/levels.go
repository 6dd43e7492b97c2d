package modelfile

import (
	"slices"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/document"
	"github.com/sglscv/sglscv/internal/text/textfile"
)

// AddLevels reads the key levels into a description. Each level has one more
// key, which says how to solve it, and whose values are returned.
func (f *File) AddLevels(d *spec.Description, key string) (values []document.Node, err error) {
	for k, item := range f.Top.Get("levels").Items(spec.MaxLevels) {
		keys := item.Fields(key, "cost", "width", "prolongation", "mass", "bounds")
		values = append(values, keys.Require(key))
		level := spec.Level{Cost: f.Scope.Positive(keys.Require("cost")).Value}
		if n := keys.Get("width"); !n.Empty() {
			level.Width = f.Scope.Positive(n).Value
		}
		if keys.Get("prolongation").Empty() {
			for _, n := range []document.Node{keys.Get("mass"), keys.Get("bounds")} {
				if n.Present() {
					n.Fail("without a prolongation the level has the finer level's control, with its mass matrix and bounds")
				}
			}
		} else if err := f.readControl(&level, keys, spec.AtLevel(*d, k)); err != nil {
			return nil, err
		}
		if err := f.Err(); err != nil {
			return nil, err
		}
		d.Levels = append(d.Levels, level)
		if err := spec.Validate(spec.Description{Size: d.Size, Levels: d.Levels}); err != nil {
			return nil, item.Errorf("%w", err)
		}
	}
	d.Levels = spec.CompleteLevels(*d)
	return values, f.Err()
}

func (f *File) readControl(level *spec.Level, keys document.Fields, finer spec.Description) (err error) {
	n := keys.Get("prolongation")
	path := n.Path()
	if err := f.Err(); err != nil {
		return err
	}
	level.Prolongation, level.Size, err = readProlongation(path, finer.Size)
	if err != nil {
		return n.Errorf("%w", err)
	}
	if finer.Mass != nil || !keys.Get("mass").Empty() {
		mass := keys.Require("mass")
		path := mass.Path()
		if err := f.Err(); err != nil {
			return err
		}
		level.Mass, err = readMass(path, level.Size)
		if err != nil {
			return mass.Errorf("%w", err)
		}
	}
	if bounds := keys.Get("bounds"); !bounds.Empty() {
		level.Lower, level.Upper = f.bounds(bounds, level.Size)
		return nil
	}
	inherit := func(bound []float64) []float64 {
		if len(bound) == 0 {
			return nil
		}
		if slices.Min(bound) != slices.Max(bound) {
			n.Fail("the finer level's bounds differ from entry to entry, so this level needs bounds of its own")
		}
		return slices.Repeat(bound[:1], level.Size)
	}
	level.Lower, level.Upper = inherit(finer.Lower), inherit(finer.Upper)
	return nil
}

// readProlongation reads a Matrix Market file, and also returns its number of columns.
func readProlongation(path string, rows int) (*spec.Matrix, int, error) {
	data, err := textfile.ReadRaw(path, maxMassBytes)
	if err != nil {
		return nil, 0, err
	}
	text, err := textfile.Normalize(path, data)
	if err != nil {
		return nil, 0, err
	}
	reader := matrixMarket{size: rows, tall: true}
	if line, err := reader.read(text); err != nil {
		return nil, 0, spec.BadInput("%s:%d: %w", path, line, err)
	}
	return compress(reader.entries, rows), reader.columns, nil
}
