package spec

import (
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sglscv/sglscv/internal/numeric/kernel"
)

// Validate reports the first fault in a description.
func Validate(d Description) error {
	if d.Size < 1 {
		return BadInput("the control has size %d; it needs at least one entry", d.Size)
	}
	if err := ValidateLaws(d); err != nil {
		return err
	}
	if d.Noise < 0 || !Finite(d.Noise) {
		return BadInput("the noise must be finite and not negative, but is %v", d.Noise)
	}
	if d.Mass != nil {
		if err := validateMass(d.Mass, d.Size); err != nil {
			return BadInput("mass matrix: %w", err)
		}
	}
	for _, validate := range []func(Description) error{validateBounds, validateEntries, validateMeshes, validateAnnotations, validateLevels} {
		if err := validate(d); err != nil {
			return err
		}
	}
	return nil
}

// CheckControl reports a control of the wrong size or with an entry that is not finite.
func CheckControl(size int, u []float64) error {
	if len(u) != size {
		return BadInput("u has %d entries, expected %d", len(u), size)
	}
	if i := FirstNonFinite(u); i >= 0 {
		return BadInput("u[%d] is %v", i, u[i])
	}
	return nil
}

// FirstNonFinite returns the index of the first NaN or infinity in v, or -1.
func FirstNonFinite(v []float64) int {
	// Every gradient passes here, and a sum of squares is the quickest reading.
	if Finite(kernel.Dot(v, v)) {
		return -1
	}
	return slices.IndexFunc(v, func(x float64) bool { return !Finite(x) })
}

// Finite says that x is neither NaN nor infinite.
func Finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

func positive(x float64) bool { return x > 0 && Finite(x) }

func validateBounds(d Description) error {
	for _, bound := range [][]float64{d.Lower, d.Upper} {
		if len(bound) != 0 && len(bound) != d.Size {
			return BadInput("a bound has %d entries, expected %d", len(bound), d.Size)
		}
	}
	for i := range max(len(d.Lower), len(d.Upper)) {
		lower, upper := math.Inf(-1), math.Inf(1)
		if len(d.Lower) > 0 {
			lower = d.Lower[i]
		}
		if len(d.Upper) > 0 {
			upper = d.Upper[i]
		}
		if !(lower <= upper) || math.IsInf(lower, 1) || math.IsInf(upper, -1) {
			return BadInput("no u[%d] lies within the bounds [%v, %v]", i, lower, upper)
		}
	}
	return nil
}

// validateEntries checks what d says about each entry of u.
func validateEntries(d Description) error {
	for _, list := range []struct {
		name   string
		length int
	}{{"initial values", len(d.Initial)}, {"names", len(d.Names)}, {"scales", len(d.Scales)}} {
		if list.length != 0 && list.length != d.Size {
			return BadInput("there are %d %s, expected %d: one for each entry of u", list.length, list.name, d.Size)
		}
	}
	if i := FirstNonFinite(d.Initial); i >= 0 {
		return BadInput("the initial value of u[%d] is %v", i, d.Initial[i])
	}
	for i, scale := range d.Scales {
		if !positive(scale) {
			return BadInput("the scale of u[%d] is %v; it must be positive and finite", i, scale)
		}
	}
	seen := make(map[string]int, len(d.Names))
	for i, name := range d.Names {
		if strings.TrimSpace(name) == "" || !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl) {
			return BadInput("the name of u[%d] is %q; it must be one line of text", i, name)
		}
		// Spreadsheets and CSV readers drop the spaces around a cell.
		name = strings.TrimSpace(name)
		if first, found := seen[name]; found {
			return BadInput("u[%d] and u[%d] are both named %q", first, i, name)
		}
		seen[name] = i
	}
	return nil
}

func validateRows(m *Matrix, size int) error {
	if len(m.RowStart) != size+1 {
		return BadInput("it has %d row starts, expected %d", len(m.RowStart), size+1)
	}
	if len(m.Columns) != len(m.Values) {
		return BadInput("it has %d columns for %d values", len(m.Columns), len(m.Values))
	}
	if m.RowStart[0] != 0 || int(m.RowStart[size]) != len(m.Values) || !slices.IsSorted(m.RowStart) {
		return BadInput("row starts must rise from 0 to the number of values, %d", len(m.Values))
	}
	return nil
}

func validateMass(m *Matrix, size int) error {
	if err := validateRows(m, size); err != nil {
		return err
	}
	// A symmetric matrix gives Mx = Mᵀx, which needs no sorted rows to test.
	probe := func(i int) float64 { return 1 + float64(uint32(i)*0x9e3779b9)/(1<<32) }
	skew, scale := make([]float64, size), make([]float64, size)
	for i := range size {
		diagonal := 0.0
		for k := m.RowStart[i]; k < m.RowStart[i+1]; k++ {
			j, value := int(m.Columns[k]), m.Values[k]
			if j < 0 || j >= size || !Finite(value) {
				return BadInput("row %d has the value %v in column %d of %d", i, value, j, size)
			}
			if j == i {
				diagonal += value
			}
			skew[i] += value * probe(j)
			skew[j] -= value * probe(i)
			scale[i] += math.Abs(value)
		}
		if diagonal <= 0 {
			return BadInput("it is not positive definite: the diagonal of row %d is %v", i, diagonal)
		}
	}
	for i := range size {
		if math.Abs(skew[i]) > 1e-9*scale[i] {
			return BadInput("it is not symmetric in row %d; store both triangles", i)
		}
	}
	return nil
}
