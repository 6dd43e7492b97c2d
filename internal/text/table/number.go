package table

import (
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"github.com/sglscv/sglscv/internal/spec"
)

var (
	spreadsheetError = regexp.MustCompile(`^#[A-Z/0]+[!?]$|^#N/A$|^###+$`)
	// grouped matches digits in threes, by the decimal mark.
	grouped = map[byte]*regexp.Regexp{
		'.': regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([,' ]\d{3})+(\.\d*)?$`),
		',': regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([.' ]\d{3})+(,\d*)?$`),
	}
	// typography undoes word processors' signs and spaces, and Fortran's exponent.
	typography = strings.NewReplacer("\u2212", "-", "\u2013", "-", "\u00a0", " ", "\u202f", " ", "\u2009", " ",
		"\u2019", "'", "D", "e", "d", "e")
	groupMarks = map[byte]*strings.Replacer{
		'.': strings.NewReplacer(",", "", "'", "", " ", ""),
		',': strings.NewReplacer(".", "", "'", "", " ", ""),
	}
)

func isPadding(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' }

// goSyntax rewrites a cell as Go would write it, given its decimal mark.
func goSyntax(cell string, mark byte) string {
	if strings.ContainsFunc(cell, func(r rune) bool { return (r < '0' || r > '9') && r != rune(mark) && r != '-' && r != 'e' }) {
		cell = typography.Replace(strings.Trim(cell, `'"=`))
		if grouped[mark].MatchString(cell) {
			cell = groupMarks[mark].Replace(cell)
		} else if mark == ',' && strings.Contains(cell, ".") || strings.ContainsAny(cell, "xX_") {
			return ""
		}
	}
	if mark == ',' {
		return strings.Replace(cell, ",", ".", 1)
	}
	return cell
}

func parse(cell string, mark byte) (float64, bool) {
	x, err := strconv.ParseFloat(goSyntax(cell, mark), 64)
	return x, err == nil
}

func isNumber(cell string) bool {
	if _, ok := parse(cell, '.'); ok {
		return true
	}
	_, ok := parse(cell, ',')
	return ok
}

// numbers converts some columns, which must agree on their decimal mark.
func (s *sheet) numbers(columns []int) ([][]float64, error) {
	if err := s.findDecimalMark(columns); err != nil {
		return nil, err
	}
	numbers := make([][]float64, len(columns))
	for k := range numbers {
		numbers[k] = make([]float64, len(s.rows))
	}
	for row := range s.rows {
		for k, column := range columns {
			cell := s.cell(row, column)
			x, ok := parse(cell, s.mark)
			if cell == "" {
				return nil, s.errorf(row, "column %d is empty", column+1)
			}
			if !ok || !spec.Finite(x) {
				return nil, s.errorf(row, "%.40q in column %d is not a finite number", cell, column+1)
			}
			numbers[k][row] = x
		}
	}
	return numbers, nil
}

// findDecimalMark looks for cells that only one mark can explain. A cell such as
// 1,234 has two readings, and is taken for 1234 only if other cells surely group digits.
func (s *sheet) findDecimalMark(columns []int) error {
	type witness struct {
		row  int
		cell string
	}
	sure, doubtful := map[byte]*witness{}, map[byte]*witness{}
	groups := false
	for row := range s.rows {
		for _, column := range columns {
			cell := s.cell(row, column)
			point, comma := strings.Count(cell, "."), strings.Count(cell, ",")
			if point+comma == 0 || point+comma == 1 && (point == 1 && sure['.'] != nil || comma == 1 && sure[','] != nil) {
				continue
			}
			_, asPoint := parse(cell, '.')
			_, asComma := parse(cell, ',')
			seen, mark := sure, byte('.')
			switch {
			case asPoint && asComma:
				seen, mark = doubtful, cell[strings.IndexAny(cell, ".,")]
			case asComma:
				mark = ','
			case !asPoint:
				continue
			}
			groups = groups || point+comma > 1
			if seen[mark] == nil {
				seen[mark] = &witness{row, cell}
			}
		}
	}
	if point, comma := sure['.'], sure[',']; point != nil && comma != nil {
		return s.errorf(comma.row, "%.40q has a decimal comma, but %.40q on line %d has a decimal point; use one of them throughout",
			comma.cell, point.cell, s.rows[point.row].line)
	}
	s.mark = '.'
	other := doubtful[',']
	if sure[','] != nil {
		s.mark, other = ',', doubtful['.']
	}
	if other != nil && !groups {
		return s.errorf(other.row, "%q is ambiguous: its mark could be decimal or group thousands; "+
			"save the numbers with decimal points and without grouping", other.cell)
	}
	return nil
}
