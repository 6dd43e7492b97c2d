package check

import (
	"fmt"
	"io"

	"github.com/sglscv/sglscv/internal/text/plain"
)

// Print writes a finding for a person, with the evidence unless it passed.
func Print(w io.Writer, f Finding) {
	message := f.Message
	if f.Replica != "" {
		message = f.Replica + ": " + message
	}
	fmt.Fprintf(w, "%-8s %-14s %s\n", f.Status, f.Check, plain.Line(message))
	if f.Status == Passed || len(f.Evidence) == 0 {
		return
	}
	fmt.Fprintf(w, "%23s %-7s %-10s %15s %15s\n", "", "sample", "direction", "change in cost", "predicted")
	for _, row := range f.Evidence {
		fmt.Fprintf(w, "%23s %-7d %-10s %15.6e %15.6e\n", "", row.Sample+1, row.Direction, row.Change, row.Predicted)
	}
}
