package table

import (
	"regexp"
	"slices"
	"strings"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/suggest"
	"github.com/sglscv/sglscv/internal/text/textfile"
)

// maxObservations is the size of the largest quadrature rule.
const maxObservations = 1 << 21

// Observations is a table with a header of names, such as a log of measurements.
// Its other columns may hold anything.
type Observations struct {
	// Columns has the numbers under each name that was asked for.
	Columns [][]float64
	// Lines has each row's line in the file.
	Lines []int
	// Others are the titles of the remaining columns.
	Others []string
}

var (
	// unit matches the end of a title such as "wind (m/s)".
	unit    = regexp.MustCompile(`\s*[(\[][^()\[\]]*[)\]]$`)
	missing = regexp.MustCompile(`(?i)^(#?n/?a|null)$`)
	// summary matches the label of a row that a spreadsheet computed from the others.
	summary = regexp.MustCompile(`(?i)^((grand |sub)?totals?|sum|mean|average):?$`)
)

// ReadObservations reads the columns with the given names, of which there is at least one.
func ReadObservations(path string, names []string) (*Observations, error) {
	data, err := textfile.ReadRaw(path, MaxBytes)
	if err == nil {
		data, err = textfile.Normalize(path, data)
	}
	if err != nil {
		return nil, err
	}
	s, text := &sheet{name: path}, string(data)
	header := s.findHeader(text, names)
	columns, err := s.locate(header, names)
	if err != nil {
		return nil, err
	}
	if err := s.readBelow(text, header, columns); err != nil {
		return nil, err
	}
	o := &Observations{}
	o.Columns, err = s.numbers(columns)
	if err != nil {
		return nil, err
	}
	for _, r := range s.rows {
		o.Lines = append(o.Lines, r.line)
	}
	for c, title := range s.header {
		if !slices.Contains(columns, c) {
			o.Others = append(o.Others, title)
		}
	}
	return o, nil
}

// titled returns the columns that bear a name: exactly, or else but for letter case and a unit.
func titled(header []string, name string) (columns []int) {
	for _, matches := range []func(string) bool{
		func(title string) bool { return title == name },
		func(title string) bool { return unit.ReplaceAllString(title, "") == name },
		func(title string) bool {
			return strings.EqualFold(title, name) || strings.EqualFold(unit.ReplaceAllString(title, ""), name)
		},
	} {
		for c, title := range header {
			if matches(title) {
				columns = append(columns, c)
			}
		}
		if columns != nil {
			break
		}
	}
	return columns
}

// findHeader sets the separator, and returns the row with the most names. Among
// equals it takes one that has numbers below them, and the nearest to those.
func (s *sheet) findHeader(text string, names []string) (header row) {
	most := -1
	for _, separator := range []rune{';', '\t', '|', ',', ' '} {
		var candidate row
		var found []int
		confirmed := 0
		for r := range records(text, separator) {
			if r.line > maxTitleRows {
				break
			}
			if slices.ContainsFunc(found, func(c int) bool { return c < len(r.cells) && isNumber(r.cells[c]) }) {
				confirmed = 1
				break
			}
			// NumPy writes its header as a comment.
			r.cells[0] = strings.TrimLeft(r.cells[0], "#% ")
			if separator == ' ' && r.cells[0] == "" {
				r.cells = r.cells[1:]
			}
			var columns []int
			for _, name := range names {
				if matches := titled(r.cells, name); matches != nil {
					columns = append(columns, matches[0])
				}
			}
			if len(columns) > 0 && len(columns) >= len(found) || found == nil && len(r.cells) > len(candidate.cells) {
				candidate, found = r, columns
			}
		}
		// If no name is there, the widest row shows best what is.
		wider := most == 0 && separator != ' ' && len(candidate.cells) > len(header.cells)
		if score := 2*len(found) + confirmed; score > most || wider {
			header, s.separator, most = candidate, separator, score
		}
	}
	s.header = header.cells
	return header
}

func (s *sheet) locate(header row, names []string) (columns []int, err error) {
	for _, name := range names {
		switch matches := titled(s.header, name); {
		case len(s.header) == 0:
			return nil, spec.BadInput("%s: there is no header with the columns %.300s", s.name, strings.Join(names, ", "))
		case len(matches) == 0:
			return nil, spec.BadInput("%s:%d: no column is named %q%s; the header has %.40q",
				s.name, header.line, name, suggest.Nearest(name, s.header), s.header[:min(len(s.header), 20)])
		case len(matches) > 1:
			return nil, spec.BadInput("%s:%d: columns %d and %d are both named %q; rename one", s.name, header.line, matches[0]+1, matches[1]+1, name)
		case slices.Contains(columns, matches[0]):
			return nil, spec.BadInput("%s:%d: the column %.40q would serve both %q and %q; give each its own",
				s.name, header.line, s.header[matches[0]], names[slices.Index(columns, matches[0])], name)
		default:
			columns = append(columns, matches[0])
		}
	}
	return columns, nil
}

// readBelow keeps the rows after the header, less comments and a line of units.
func (s *sheet) readBelow(text string, header row, columns []int) error {
	var marked []row
	units := false
	for r := range records(text, s.separator) {
		switch {
		case r.line <= header.line || slices.Equal(r.cells, s.header):
		case len(s.rows)+len(marked) >= maxObservations:
			return spec.BadInput("%s:%d: the limit is %d rows", s.name, r.line, maxObservations)
		case isComment(r.cells):
			marked = append(marked, r)
		case len(s.rows) == 0 && !units && !slices.ContainsFunc(r.cells, isNumber) && !slices.ContainsFunc(r.cells, missing.MatchString):
			units = true
		default:
			s.rows = append(s.rows, r)
		}
	}
	if len(s.rows) == 0 && !slices.Contains(columns, 0) {
		s.rows = marked // they are labels such as #1
	}
	if len(s.rows) == 0 {
		return spec.BadInput("%s:%d: there is no row of numbers below the header", s.name, header.line)
	}
	last := len(s.rows) - 1
	if c := slices.IndexFunc(s.rows[last].cells, summary.MatchString); c >= 0 {
		return s.errorf(last, "the row is labelled %q, and would count as one more observation; delete or relabel it", s.cell(last, c))
	}
	// Under a header that is too short, every column might be shifted.
	if len(s.rows[0].cells) > len(s.header) {
		return s.errorf(0, "the row has %d fields, but the header has %d; name every column, and separate them with semicolons "+
			"if commas are decimal marks", len(s.rows[0].cells), len(s.header))
	}
	return s.checkWidths()
}
