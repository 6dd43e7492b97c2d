package table

import (
	"cmp"
	"slices"
	"strings"
)

// coordinateNames are the headers that override the order x1, x2, x3, value.
var coordinateNames = [][3]string{{"x1", "x2", "x3"}, {"x", "y", "z"}, {"points:0", "points:1", "points:2"}}

func positionHeader(dimension int) string { return strings.Join(coordinateNames[0][:dimension], ",") }

// axes is the number of coordinates to look for. Without a mesh it is the
// plane's, so that a file with positions is told from one that is just wrong.
func (s *sheet) axes() int { return cmp.Or(s.dimension, 2) }

// expected names the layouts that would be read.
func (s *sheet) expected() string {
	text := "one column of values"
	if s.dimension > 0 {
		text = positionHeader(s.dimension) + ",value or " + text
	}
	if len(s.entries) > 0 {
		text = "name,value with the problem's own names, or " + text
	}
	return text
}

// filledColumns are those with a cell or a title.
func (s *sheet) filledColumns() []int {
	var columns []int
	for c := range s.width {
		if s.any(c, func(_ int, cell string) bool { return cell != "" }) || s.title(c) != "" {
			columns = append(columns, c)
		}
	}
	return columns
}

// chooseColumns returns the columns of the coordinates and the value, or of the value alone.
func (s *sheet) chooseColumns() ([]int, error) {
	columns, full := s.filledColumns(), s.axes()+1
	// Positions on a line may well be 0, 1, 2, but then they have a title.
	mayBeIndex := len(columns) > full || len(columns) == 2 && (full > 2 || s.title(columns[0]) == "")
	if mayBeIndex && s.isIndex(columns[0]) {
		columns = columns[1:]
	}
	switch {
	case len(columns) == 1 && s.dimension == 1 && s.title(columns[0]) == "x1":
		return nil, s.errorf(0, "there are positions but no values; expected %s", s.expected())
	case len(columns) == 1:
		return columns, nil
	}
	for _, names := range coordinateNames {
		if chosen := s.chooseByTitle(columns, names); chosen != nil {
			return chosen, nil
		}
	}
	// An index or a remark must not pass for the coordinate that a file lacks.
	lacksAxis := s.named("x1") >= 0 && s.named("x2") >= 0 && s.axes() == 3
	if len(columns) == full && !lacksAxis {
		return columns, nil
	}
	hint := ""
	switch {
	case lacksAxis && s.named("x3") < 0:
		hint = "; the mesh is three-dimensional, and no column is named x3"
	case len(columns) > full && s.dimension > 0:
		hint = "; delete the others, or name them " + positionHeader(s.dimension) + " and value"
	case len(columns) < full && s.separator == ',' && s.header == nil:
		hint = "; if the commas are decimal marks, put a header such as u above the values"
	}
	return nil, s.errorf(0, "there are %d columns, expected %s%s", len(columns), s.expected(), hint)
}

// chooseByTitle returns nil unless the coordinates have these names and one value is left.
func (s *sheet) chooseByTitle(columns []int, names [3]string) []int {
	var chosen []int
	for _, name := range names[:s.axes()] {
		chosen = append(chosen, s.named(name))
	}
	if slices.Min(chosen) < 0 {
		return nil
	}
	rest := slices.DeleteFunc(slices.Clone(columns), func(c int) bool { return slices.Contains(chosen, c) })
	// ParaView writes three coordinates whatever the mesh.
	for _, name := range slices.Backward(names[s.axes():]) {
		if unused := s.named(name); len(rest) > 1 && unused >= 0 && s.isZero(unused) {
			rest = slices.DeleteFunc(rest, func(c int) bool { return c == unused })
		}
	}
	rest = s.valueColumns(rest)
	if len(rest) != 1 {
		return nil
	}
	return append(chosen, rest[0])
}

// valueColumns narrows columns down to those that could hold the values.
func (s *sheet) valueColumns(columns []int) []int {
	if value := s.named("value"); value >= 0 {
		return []int{value}
	}
	if len(columns) == 1 {
		return columns
	}
	return slices.DeleteFunc(columns, func(c int) bool { return !s.any(c, func(_ int, cell string) bool { return isNumber(cell) }) })
}

// dropNumberedHeader drops the column numbers that pandas writes for want of names.
func (s *sheet) dropNumberedHeader() {
	if s.header == nil && slices.Equal(s.rows[0].cells, []string{"0", "1", "2", "3"}[:s.axes()+1]) {
		s.rows = s.rows[1:]
	}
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
