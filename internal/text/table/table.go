// Package table reads nodal values from CSV files as spreadsheets and scripts save them.
package table

import (
	"slices"
	"strings"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/textfile"
)

// Limits on a file, well above a table of the largest mesh.
const (
	MaxBytes   = 2 << 30
	MaxColumns = 1000
)

// ReadNodal returns size values from a file of x1,x2,value, whose rows are matched
// to nodes by position, or of one column in order. Without nodes only the latter serves.
func ReadNodal(path string, nodes [][2]float64, size int) ([]float64, error) {
	data, err := textfile.ReadRaw(path, MaxBytes)
	if err != nil {
		return nil, err
	}
	return ParseNodal(path, data, nodes, size)
}

// ParseNodal is ReadNodal on the bytes of a file, which errors call name.
func ParseNodal(name string, data []byte, nodes [][2]float64, size int) ([]float64, error) {
	text, err := textfile.Normalize(name, data)
	if err != nil {
		return nil, err
	}
	s, err := readSheet(name, string(text), size)
	if err != nil {
		return nil, err
	}
	columns, err := s.chooseColumns()
	if err != nil {
		return nil, err
	}
	numbers, err := s.numbers(columns)
	if err != nil {
		return nil, err
	}
	switch {
	case len(columns) == 1 && len(s.rows) != size:
		return nil, spec.BadInput("%s: there are %d values, expected %d; they stand on lines %d to %d",
			name, len(s.rows), size, s.rows[0].line, s.rows[len(s.rows)-1].line)
	case len(columns) == 1:
		return numbers[0], nil
	case len(nodes) == 0:
		return nil, spec.BadInput("%s: the rows have positions, but the problem has no mesh to match them to; "+
			"give one column of %d values", name, size)
	}
	return s.match(columns, numbers, nodes)
}

// coordinateNames are the headers that override the order x1, x2, value.
var coordinateNames = [][3]string{{"x1", "x2", "x3"}, {"x", "y", "z"}, {"points:0", "points:1", "points:2"}}

// chooseColumns returns the columns of x1, x2 and the value, or of the value alone.
func (s *sheet) chooseColumns() ([]int, error) {
	var columns []int
	for c := range s.width {
		if s.any(c, func(_ int, cell string) bool { return cell != "" }) || s.title(c) != "" {
			columns = append(columns, c)
		}
	}
	if (len(columns) == 2 || len(columns) > 3) && s.isIndex(columns[0]) {
		columns = columns[1:]
	}
	if len(columns) == 1 {
		return columns, nil
	}
	for _, names := range coordinateNames {
		x1, x2 := s.named(names[0]), s.named(names[1])
		if x1 < 0 || x2 < 0 {
			continue
		}
		rest := slices.DeleteFunc(slices.Clone(columns), func(c int) bool { return c == x1 || c == x2 })
		if x3 := s.named(names[2]); len(rest) > 1 && x3 >= 0 && s.isZero(x3) {
			rest = slices.DeleteFunc(rest, func(c int) bool { return c == x3 })
		}
		if len(rest) > 1 {
			rest = slices.DeleteFunc(rest, func(c int) bool { return !s.any(c, func(_ int, cell string) bool { return isNumber(cell) }) })
		}
		if value := s.named("value"); value >= 0 {
			rest = []int{value}
		}
		if len(rest) == 1 {
			return []int{x1, x2, rest[0]}, nil
		}
	}
	if len(columns) == 3 {
		return columns, nil
	}
	hint := ""
	if len(columns) > 3 {
		hint = "; delete the others, or name three of them x1, x2 and value"
	} else if s.separator == ',' && s.header == nil {
		hint = "; if the commas are decimal marks, put a header such as u above the values"
	}
	return nil, s.errorf(0, "there are %d columns, expected %s%s", len(columns), layouts, hint)
}

// title is a column's header in lower case, without a unit such as "(m)".
func (s *sheet) title(column int) string {
	if column >= len(s.header) {
		return ""
	}
	name := s.header[column]
	if unit := strings.IndexAny(name, "(["); unit > 0 {
		name = name[:unit]
	}
	return strings.ToLower(strings.Trim(name, "#% "))
}

// named returns the only column with this title, or -1.
func (s *sheet) named(title string) int {
	found := -1
	for c := range s.width {
		if s.title(c) == title {
			if found >= 0 {
				return -1
			}
			found = c
		}
	}
	return found
}

// isIndex recognizes the row numbers that pandas and R put first. Without a
// header they could be the whole parts of numbers with decimal commas.
func (s *sheet) isIndex(column int) bool {
	if s.header == nil || slices.Contains([]string{"x1", "x"}, s.title(column)) {
		return false
	}
	first, _ := parse(s.cell(0, column), '.')
	return (first == 0 || first == 1) && !s.any(column, func(row int, cell string) bool {
		x, ok := parse(cell, '.')
		return !ok || x != first+float64(row)
	})
}

func (s *sheet) isZero(column int) bool {
	return !s.any(column, func(_ int, cell string) bool { return strings.Trim(cell, "0.,+-eE") != "" })
}

func (s *sheet) any(column int, test func(row int, cell string) bool) bool {
	for row := range s.rows {
		if test(row, s.cell(row, column)) {
			return true
		}
	}
	return false
}
