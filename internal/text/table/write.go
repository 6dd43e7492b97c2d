package table

import (
	"encoding/csv"
	"io"
	"strconv"
	"strings"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/plain"
)

// Write writes a row for each entry, with its name and position if it has them,
// and its value under the title u. Read gives the same bits back.
func (l Layout) Write(w io.Writer, values []float64) error {
	var record []string
	if len(l.Names) > 0 {
		record = append(record, "name")
	}
	dimension := l.Mesh.Dimension
	out := csv.NewWriter(w)
	err := out.Write(append(append(record, coordinateNames[0][:dimension]...), "u"))
	for i := 0; i < len(values) && err == nil; i++ {
		record = record[:0]
		if len(l.Names) > 0 {
			record = append(record, nameCell(l.Names[i]))
		}
		for _, x := range l.Mesh.Coordinates[dimension*i : dimension*(i+1)] {
			record = append(record, Number(x))
		}
		err = out.Write(append(record, Number(values[i])))
	}
	out.Flush()
	return out.Error()
}

// Number writes a cell that reads back as x, and an empty one if x is not finite.
func Number(x float64) string {
	switch {
	case !spec.Finite(x):
		return ""
	case x >= 1 && x < 1e15:
		// Without an exponent a count reads as an integer.
		return strconv.FormatFloat(x, 'f', -1, 64)
	}
	return strconv.FormatFloat(x, 'g', -1, 64)
}

// Text keeps a spreadsheet from reading a user's text as a formula.
func Text(text string) string { return quoteIfFirst(plain.Line(text), "=+-@") }

// nameCell also keeps a name from being read as a comment, and keeps different names apart.
func nameCell(name string) string { return quoteIfFirst(name, "=+-@#%'") }

func quoteIfFirst(text, marks string) string {
	text = strings.TrimFunc(text, isPadding)
	if text != "" && strings.ContainsAny(text[:1], marks) {
		return "'" + text
	}
	return text
}
