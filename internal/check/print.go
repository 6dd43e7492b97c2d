package check

import (
	"fmt"
	"io"
	"strings"
	"unicode"
)

// Print writes a finding for a person, with the evidence unless it passed.
func Print(w io.Writer, f Finding) {
	message := f.Message
	if f.Replica != "" {
		message = f.Replica + ": " + message
	}
	// A server's text must not move the cursor or start a line of its own.
	message = strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return ' '
	}, message)
	fmt.Fprintf(w, "%-8s %-14s %s\n", f.Status, f.Check, message)
	if f.Status == Passed || len(f.Evidence) == 0 {
		return
	}
	fmt.Fprintf(w, "%23s %-7s %-10s %15s %15s\n", "", "sample", "direction", "change in cost", "predicted")
	for _, row := range f.Evidence {
		fmt.Fprintf(w, "%23s %-7d %-10s %15.6e %15.6e\n", "", row.Sample+1, row.Direction, row.Change, row.Predicted)
	}
}
