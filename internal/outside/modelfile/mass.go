package modelfile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/table"
	"github.com/sglscv/sglscv/internal/text/textfile"
)

const (
	maxMassBytes = 1 << 30
	banner       = "%%matrixmarket"
)

type entry struct {
	row, column int32
	value       float64
}

// readMass reads a Matrix Market file, or a table whose one column is a diagonal.
func readMass(path string, size int) (*spec.Matrix, error) {
	data, err := textfile.ReadRaw(path, maxMassBytes)
	if err != nil {
		return nil, err
	}
	return parseMass(path, data, size)
}

func parseMass(name string, data []byte, size int) (*spec.Matrix, error) {
	text, err := textfile.Normalize(name, data)
	if err != nil {
		return nil, err
	}
	if start := bytes.TrimSpace(text); bytes.HasPrefix(start, []byte("%%")) || strings.EqualFold(filepath.Ext(name), ".mtx") {
		reader := matrixMarket{size: size}
		if line, err := reader.read(text); err != nil {
			return nil, spec.BadInput("%s:%d: %w", name, line, err)
		}
		return compress(reader.entries, size), nil
	}
	diagonal, err := table.Layout{Size: size}.Parse(name, text)
	if err != nil {
		return nil, err
	}
	entries := make([]entry, size)
	for i, value := range diagonal {
		entries[i] = entry{int32(i), int32(i), value}
	}
	return compress(entries, size), nil
}

// compress sums repeated entries, as assembly would.
func compress(entries []entry, size int) *spec.Matrix {
	slices.SortStableFunc(entries, func(a, b entry) int { return cmp.Or(cmp.Compare(a.row, b.row), cmp.Compare(a.column, b.column)) })
	m := &spec.Matrix{RowStart: make([]int32, size+1)}
	for k, e := range entries {
		if k > 0 && e.row == entries[k-1].row && e.column == entries[k-1].column {
			m.Values[len(m.Values)-1] += e.value
			continue
		}
		m.Columns, m.Values = append(m.Columns, e.column), append(m.Values, e.value)
		m.RowStart[e.row+1]++
	}
	for i := range size {
		m.RowStart[i+1] += m.RowStart[i]
	}
	return m
}

// matrixMarket reads the banner, the sizes and then the entries.
type matrixMarket struct {
	// size is the number of rows. A tall matrix may have fewer columns.
	size, columns        int
	tall                 bool
	hasBanner, hasSizes  bool
	dense, symmetric     bool
	declared, seen       int
	row, column          int // of a dense matrix's next entry
	entries              []entry
	seenBelow, seenAbove bool
}

func (m *matrixMarket) read(text []byte) (line int, err error) {
	for raw := range bytes.Lines(text) {
		line++
		switch words := strings.Fields(string(raw)); {
		case len(words) == 0:
		case !m.hasBanner:
			err = m.readBanner(strings.ToLower(strings.Join(words, " ")))
		case words[0][0] == '%':
		case !m.hasSizes:
			err = m.readSizes(words)
		default:
			err = m.readEntry(words)
		}
		if err != nil {
			return line, err
		}
	}
	if !m.hasSizes {
		return max(line, 1), errors.New("the file ends before the line of sizes")
	}
	if m.seen != m.declared {
		return line, fmt.Errorf("the file ends after %d of its %d entries", m.seen, m.declared)
	}
	return line, nil
}

func (m *matrixMarket) readBanner(line string) error {
	w := strings.Fields(line)
	if len(w) != 5 || w[0] != banner || w[1] != "matrix" || w[2] != "coordinate" && w[2] != "array" ||
		w[3] != "real" && w[3] != "integer" || w[4] != "general" && w[4] != "symmetric" {
		return fmt.Errorf("expected the line %%%%MatrixMarket matrix coordinate|array real|integer general|symmetric, found %.80q", line)
	}
	m.hasBanner, m.dense, m.symmetric = true, w[2] == "array", w[4] == "symmetric"
	return nil
}

func (m *matrixMarket) readSizes(words []string) error {
	form := "ROWS COLUMNS ENTRIES"
	if m.dense {
		form = "ROWS COLUMNS"
	}
	sizes := make([]int, len(strings.Fields(form)))
	for i := range sizes {
		var err error
		if len(words) == len(sizes) {
			sizes[i], err = strconv.Atoi(words[i])
		}
		if err != nil || sizes[i] < 1 {
			return fmt.Errorf("expected %s, found %.80q", form, strings.Join(words, " "))
		}
	}
	m.columns = sizes[1]
	switch {
	case m.tall && (sizes[0] != m.size || m.columns > m.size):
		return fmt.Errorf("the matrix is %d by %d, but it needs a row for each of the finer level's %d entries, and no more columns", sizes[0], sizes[1], m.size)
	case m.tall && m.symmetric && m.columns != m.size:
		return errors.New("only a square matrix can be symmetric; call it general")
	case !m.tall && (sizes[0] != m.size || m.columns != m.size):
		return fmt.Errorf("the matrix is %d by %d, but the control has %d entries", sizes[0], sizes[1], m.size)
	}
	m.hasSizes = true
	switch {
	case !m.dense:
		m.declared = sizes[2]
	case m.symmetric:
		m.declared = m.size * (m.size + 1) / 2
	default:
		m.declared = m.size * m.columns
	}
	return nil
}

func (m *matrixMarket) readEntry(words []string) error {
	m.seen++
	if m.seen > m.declared {
		return fmt.Errorf("there are more than the %d entries that the line of sizes gives", m.declared)
	}
	row, column, err := m.position(words)
	if err != nil {
		return err
	}
	text := words[len(words)-1]
	value, err := strconv.ParseFloat(strings.Replace(strings.ToLower(text), "d", "e", 1), 64) // Fortran writes 1D-3
	if err != nil || !spec.Finite(value) {
		return fmt.Errorf("expected a finite number with a decimal point, found %.40q", text)
	}
	if value == 0 {
		return nil
	}
	m.entries = append(m.entries, entry{int32(row), int32(column), value})
	if m.symmetric && row != column {
		m.entries = append(m.entries, entry{int32(column), int32(row), value})
		m.seenBelow, m.seenAbove = m.seenBelow || row > column, m.seenAbove || row < column
		if m.seenBelow && m.seenAbove {
			return errors.New("a symmetric file holds one triangle, but this one has entries in both; call it general")
		}
	}
	return nil
}

// position counts from 0. A dense matrix runs down its columns.
func (m *matrixMarket) position(words []string) (row, column int, err error) {
	if m.dense {
		if len(words) != 1 {
			return 0, 0, fmt.Errorf("expected one number, found %.80q", strings.Join(words, " "))
		}
		row, column = m.row, m.column
		m.row++
		if m.row == m.size {
			m.row, m.column = 0, m.column+1
			if m.symmetric {
				m.row = m.column
			}
		}
		return row, column, nil
	}
	if len(words) == 3 {
		row, _ = strconv.Atoi(words[0])
		column, _ = strconv.Atoi(words[1])
	}
	if min(row, column) < 1 || max(row, column) > m.size {
		return 0, 0, fmt.Errorf("expected ROW COLUMN VALUE with row and column from 1 to %d, found %.80q", m.size, strings.Join(words, " "))
	}
	if column > m.columns {
		return 0, 0, fmt.Errorf("there is no column %d in a matrix of %d", column, m.columns)
	}
	return row - 1, column - 1, nil
}
