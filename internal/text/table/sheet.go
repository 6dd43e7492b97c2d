package table

import (
	"bufio"
	"encoding/csv"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/textfile"
)

// sheet is a file cut into cells, without titles, comments and blank rows.
type sheet struct {
	name string
	// dimension is the number of coordinates expected, and entries are the names expected.
	dimension int
	entries   map[string]int

	separator rune
	mark      byte     // the decimal mark
	header    []string // nil if there is none
	rows      []row
	width     int
}

type row struct {
	line  int
	cells []string // trimmed, and the last is not empty
}

const (
	// maxLineBytes bounds what one row can make the CSV reader allocate.
	maxLineBytes = 1 << 20
	// sampleRows are enough to tell the separator.
	sampleRows = 200
	// maxTitleRows ends the search for data in a file that has none.
	maxTitleRows = 1000
)

func (s *sheet) cell(row, column int) string {
	if cells := s.rows[row].cells; column < len(cells) {
		return cells[column]
	}
	return ""
}

func (s *sheet) errorf(row int, format string, args ...any) error {
	return spec.BadInput("%s:%d: %s", s.name, s.rows[row].line, fmt.Sprintf(format, args...))
}

func (s *sheet) read(data []byte, maxRows int) error {
	normal, err := textfile.Normalize(s.name, data)
	if err != nil {
		return err
	}
	name, text, number := s.name, string(normal), 0
	for line := range strings.Lines(text) {
		number++
		if len(line) > maxLineBytes {
			return spec.BadInput("%s:%d: the line is longer than the limit of %d bytes; give one row for each node",
				name, number, maxLineBytes)
		}
	}
	s.separator = s.detectSeparator(text)
	var above []row
	for r := range records(text, s.separator) {
		// A number alone above a table is a title, or the count of its rows.
		if len(s.rows) == 1 && s.width == 1 && len(r.cells) > s.axes() {
			s.rows = nil
		}
		switch {
		case len(r.cells) > MaxColumns:
			return spec.BadInput("%s:%d: the row is past the limit of %d columns; give one row for each node", name, r.line, MaxColumns)
		case len(above) > maxTitleRows:
			return spec.BadInput("%s:%d: no row of numbers has come yet; expected %s", name, r.line, s.expected())
		case len(s.rows) >= maxRows:
			return spec.BadInput("%s:%d: there are far more rows than nodes; is the file for another mesh?", name, r.line)
		case len(s.rows) == 0 && !s.isData(r.cells):
			above = append(above, r)
		case isComment(r.cells) && !s.isData(r.cells) || slices.Equal(r.cells, s.header):
		default:
			if len(s.rows) == 0 {
				s.header = chooseHeader(above, len(r.cells))
			}
			s.rows = append(s.rows, r)
			s.width = max(s.width, len(r.cells))
		}
	}
	if len(s.rows) == 0 {
		return spec.BadInput("%s: there is no row of numbers; expected %s", name, s.expected())
	}
	return s.checkWidths()
}

// chooseHeader skips a row of units or dashes between the names and the data.
func chooseHeader(above []row, width int) []string {
	var header []string
	for _, r := range slices.Backward(above) {
		cells := r.cells
		if cells[0] == "#" || cells[0] == "%" {
			cells = cells[1:]
		}
		candidate := sheet{header: cells, width: len(cells)}
		lacksValues := width == 1 && len(cells) == 2 && candidate.named("x1") == 0
		if lacksValues || len(cells) >= width && width > 1 && slices.ContainsFunc(coordinateNames, func(names [3]string) bool { return candidate.named(names[0]) >= 0 }) {
			return cells
		}
		if header == nil && len(cells) == width {
			header = cells
		}
	}
	return header
}

// checkWidths catches decimal commas among separating commas, which would shift the columns.
func (s *sheet) checkWidths() error {
	expected := max(len(s.header), len(s.rows[0].cells))
	for i, r := range s.rows {
		if len(r.cells) > expected {
			hint := ""
			if s.separator == ',' {
				hint = "; if commas are decimal marks or group digits, separate the columns with semicolons"
			}
			return s.errorf(i, "the row has %d fields, but the table began with %d%s", len(r.cells), expected, hint)
		}
	}
	return nil
}

func isComment(cells []string) bool {
	// A spreadsheet's #N/A or #DIV/0! is a missing value, not a comment.
	return strings.HasPrefix(cells[0], "%") || strings.HasPrefix(cells[0], "#") && !spreadsheetError.MatchString(cells[0])
}

// isData says that most of a row's cells are numbers, so that a fault in the
// first row is reported and not taken for a header. A name beside a number is data too.
func (s *sheet) isData(cells []string) bool {
	if slices.ContainsFunc(cells, s.isName) && slices.ContainsFunc(cells, isNumber) {
		return true
	}
	numbers, filled := 0, 0
	for _, cell := range cells {
		if cell != "" {
			filled++
		}
		if isNumber(cell) {
			numbers++
		}
	}
	return !isComment(cells) && (2*numbers > filled || numbers >= 3)
}

// detectSeparator takes the separator that cuts the most rows into several numbers.
// It returns a semicolon for one column, so that a comma can be a decimal mark.
func (s *sheet) detectSeparator(text string) rune {
	best, most := ';', 0
	for _, separator := range []rune{';', '\t', '|', ' ', ','} {
		var above []string
		titles, rows, cut, widest := 0, 0, 0, 0
		for r := range records(text, separator) {
			if rows == 0 && !s.isData(r.cells) {
				above, titles = r.cells, titles+1
				if titles == maxTitleRows {
					break
				}
				continue
			}
			if len(r.cells) > 1 && s.isData(r.cells) && !slices.ContainsFunc(r.cells, endsInSeparator) {
				cut++
			}
			widest = max(widest, len(r.cells))
			rows++
			if rows == sampleRows {
				break
			}
		}
		oneColumn := len(above) == 1 && widest <= 2 && (separator == ',' || separator == ' ')
		// Commas that only end the lines of one column are no decimal marks.
		trailing := separator == ',' && most == 0 && widest == 1
		if 2*cut > rows && cut > most && !oneColumn || trailing {
			best, most = separator, cut
		}
	}
	return best
}

func endsInSeparator(cell string) bool { return strings.HasSuffix(cell, ",") }

// records yields the rows that are not blank. It cuts each line by itself, so that
// a stray quote in a title cannot swallow the data.
func records(text string, separator rune) iter.Seq[row] {
	return func(yield func(row) bool) {
		number, buffer := 0, bufio.NewReader(nil)
		for line := range strings.Lines(text) {
			number++
			var cells []string
			switch {
			case separator == ' ':
				cells = strings.Fields(line)
			case strings.Contains(line, `"`):
				buffer.Reset(strings.NewReader(line))
				reader := csv.NewReader(buffer)
				reader.Comma, reader.LazyQuotes, reader.TrimLeadingSpace = separator, true, separator != '\t'
				cells, _ = reader.Read() // with lazy quotes no line is malformed
			default:
				cells = strings.Split(line, string(separator))
			}
			for i, cell := range cells {
				cells[i] = strings.TrimFunc(cell, isPadding)
			}
			for len(cells) > 0 && cells[len(cells)-1] == "" {
				cells = cells[:len(cells)-1]
			}
			if len(cells) > 0 && !yield(row{number, cells}) {
				return
			}
		}
	}
}
