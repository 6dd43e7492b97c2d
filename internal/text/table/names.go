package table

import (
	"maps"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/suggest"
	"github.com/sglscv/sglscv/internal/text/textfile"
)

// indexNames maps each name to its entry: as Write spells it, as a person would,
// and as another program may have stored it. The more exact spelling wins.
func indexNames(names []string) map[string]int {
	entries := make(map[string]int, len(names))
	trim := func(name string) string { return strings.TrimFunc(name, isPadding) }
	for _, spell := range []func(string) string{func(name string) string { return canonical(trim(name)) }, trim, nameCell} {
		for i, name := range names {
			entries[spell(name)] = i
		}
	}
	return entries
}

// canonical undoes Windows' code page, decomposed accents and no-break spaces.
func canonical(name string) string {
	return string(norm.NFKC.Bytes(textfile.FromWindows1252([]byte(name))))
}

func (s *sheet) entry(cell string) (entry int, found bool) {
	entry, found = s.entries[cell]
	if !found && len(s.entries) > 0 {
		entry, found = s.entries[canonical(cell)]
	}
	return entry, found
}

func (s *sheet) isName(cell string) bool {
	_, found := s.entry(cell)
	return found
}

// nameColumn returns the column of the entries' names, or -1.
func (s *sheet) nameColumn() int {
	if len(s.entries) == 0 || s.width < 2 {
		return -1
	}
	if column := s.named("name"); column >= 0 {
		return column
	}
	for column := range s.width {
		if s.any(column, func(_ int, cell string) bool { return s.isName(cell) && !isNumber(cell) }) {
			return column
		}
	}
	return -1
}

// matchNames gives each entry the value of the row with its name.
func (s *sheet) matchNames(column int, names []string) ([]float64, error) {
	rest := slices.DeleteFunc(s.filledColumns(), func(c int) bool { return c == column })
	if u := s.named("u"); u >= 0 {
		rest = []int{u}
	}
	if len(rest) > 1 && s.isIndex(rest[0]) {
		rest = rest[1:]
	}
	rest = s.valueColumns(rest)
	if len(rest) != 1 {
		return nil, s.errorf(0, "beside the names there are %d columns of numbers; name the right one u", len(rest))
	}
	numbers, err := s.numbers(rest)
	if err != nil {
		return nil, err
	}
	values, source := make([]float64, len(names)), slices.Repeat([]int{-1}, len(names))
	for row, value := range numbers[0] {
		name := s.cell(row, column)
		entry, found := s.entry(name)
		if !found {
			name = name[:min(len(name), 200)]
			return nil, s.errorf(row, "no entry of the control is named %q%s", name, suggest.Nearest(name, slices.Sorted(maps.Keys(s.entries))))
		}
		if earlier := source[entry]; earlier >= 0 && values[entry] != value {
			return nil, s.errorf(row, "this row and line %d give different values for %q; remove one", s.rows[earlier].line, name)
		}
		values[entry], source[entry] = value, row
	}
	if entry := slices.Index(source, -1); entry >= 0 {
		return nil, spec.BadInput("%s: no row is named %q. The file has %d rows and the control %d entries", s.name, names[entry], len(s.rows), len(names))
	}
	return values, nil
}
