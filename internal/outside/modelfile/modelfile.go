// Package modelfile reads what the files of UM-Bridge models and of commands
// share: all that an optimizer must know and such a solver cannot say.
package modelfile

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/document"
	"github.com/sglscv/sglscv/internal/text/laws"
)

// File has all but what depends on the control's size, which Describe adds.
type File struct {
	*laws.File
	path string
}

// Read reads a file that may have more keys: some with a single value, for Text,
// and others that the caller reads from Top.
func Read(path string, single []string, others ...string) (*File, error) {
	single = slices.Concat(single, []string{"mass", "version"})
	read, err := laws.Read(path, slices.Concat(single, others, []string{"bounds", "initial", "names", "scales", "differences", "noise", "levels"})...)
	if err != nil {
		return nil, err
	}
	f := &File{read, path}
	for _, key := range single {
		if n := f.Top.Get(key); n.Present() && !n.Is(yaml.ScalarNode) {
			n.Fail("expected a single value")
		}
	}
	d := &f.Description
	d.PartialDerivatives = true
	if n := f.Top.Get("differences"); !n.Empty() {
		d.ValuesOnly = slices.Contains([]string{"true", "yes"}, n.Choice("true", "false", "yes", "no"))
	}
	if n := f.Top.Get("noise"); !n.Empty() {
		d.Noise = f.Scope.Positive(n).Value
		if !d.ValuesOnly {
			n.Fail("it sizes the steps of differences, so it needs differences: true")
		}
	}
	return f, f.Err()
}

// Err is the first fault that reading a value from Top has met.
func (f *File) Err() error { return f.Top.Get("name").Err() }

// Errorf places a fault at a key, whether the file has it or not.
func (f *File) Errorf(key, format string, args ...any) error {
	if n := f.Top.Get(key); n.Present() {
		return n.Errorf(format, args...)
	}
	return spec.BadInput("%s: %s: %w", f.path, key, fmt.Errorf(format, args...))
}

// Text returns a key's single value as written, or "".
func (f *File) Text(key string) string {
	if n := f.Top.Get(key); !n.Empty() {
		return strings.TrimSpace(n.YAML.Value)
	}
	return ""
}

// Resolve takes a relative path to start at the file's folder.
func (f *File) Resolve(path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(filepath.Dir(f.path), path)
}

// Describe returns a valid description, with no fingerprint, for a control of this size.
func (f *File) Describe(size int) (d spec.Description, err error) {
	d = f.Description
	d.Size = size
	d.Lower, d.Upper = f.bounds(f.Top.Get("bounds"), size)
	d.Initial = entries(f.Top.Get("initial"), size, func(n document.Node) float64 { return f.Scope.Number(n).Value })
	d.Scales = entries(f.Top.Get("scales"), size, func(n document.Node) float64 { return f.Scope.Positive(n).Value })
	d.Names = entries(f.Top.Get("names"), size, func(n document.Node) string { return n.Text("a name") })
	if err := f.Err(); err != nil {
		return d, err
	}
	if err := spec.Validate(spec.Description{Size: size, Names: d.Names}); err != nil {
		return d, f.Errorf("names", "%w", err)
	}
	d.Mass, err = f.mass(size)
	if err != nil {
		return d, f.Errorf("mass", "%w", err)
	}
	if err := spec.Validate(d); err != nil {
		return d, fmt.Errorf("%s: %w", f.path, err)
	}
	return d, nil
}

// entries reads a list with a value for each entry of u, or one value for them all.
func entries[T any](n document.Node, size int, read func(document.Node) T) []T {
	switch {
	case n.Empty():
		return nil
	case !n.Is(yaml.SequenceNode):
		return slices.Repeat([]T{read(n)}, size)
	case len(n.YAML.Content) != size:
		n.Fail("the list has %d entries, but the control has %d", len(n.YAML.Content), size)
		return nil
	}
	values := make([]T, size)
	for i, item := range n.Items(size) {
		values[i] = read(item)
	}
	return values
}

func (f *File) bounds(n document.Node, size int) (lower, upper []float64) {
	sides := n.Fields("min", "max")
	side := func(key string, sign int) []float64 {
		values := entries(sides.Get(key), size, func(n document.Node) float64 { return laws.ReadBound(f.Scope, n, sign).Value })
		if !slices.ContainsFunc(values, func(x float64) bool { return !math.IsInf(x, 0) }) {
			return nil
		}
		return values
	}
	lower, upper = side("min", -1), side("max", 1)
	for i := range min(len(lower), len(upper)) {
		if lower[i] > upper[i] {
			n.Fail("min is %v, above max, which is %v, in entry %d", lower[i], upper[i], i+1)
		}
	}
	return lower, upper
}

// mass returns the matrix that the file names, or nil.
func (f *File) mass(size int) (*spec.Matrix, error) {
	if f.Text("mass") == "" {
		return nil, nil
	}
	m, err := readMass(f.Resolve(f.Text("mass")), size)
	if err != nil {
		return nil, err
	}
	return m, spec.Validate(spec.Description{Size: size, Mass: m})
}
