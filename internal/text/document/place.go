package document

import (
	"fmt"
	"strings"

	"github.com/sglscv/sglscv/internal/spec"
)

// Place is where a value stands in a file.
type Place struct {
	File string
	Line int
	Key  string
}

func (p Place) String() string {
	if p.Key == "" {
		return fmt.Sprintf("%s:%d", p.File, p.Line)
	}
	return fmt.Sprintf("%s:%d: %s", p.File, p.Line, p.Key)
}

// Parent is the place of the list or mapping that holds the value, on the value's line.
func (p Place) Parent() Place {
	p.Key = p.Key[:max(0, strings.LastIndexAny(p.Key, ".["))]
	return p
}

// Errorf returns an error that starts with the place and matches spec.ErrBadInput.
func (p Place) Errorf(format string, args ...any) error {
	return spec.BadInput("%v: %w", p, fmt.Errorf(format, args...))
}
