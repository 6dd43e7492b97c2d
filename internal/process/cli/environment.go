package cli

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/pflag"
)

const environmentHelp = `
Every flag can be set from the environment: --log-level is SGLSCV_LOG_LEVEL.
There, commas separate the values of a repeatable flag.
`

// readEnvironment sets each flag that the command line left alone.
func readEnvironment(flags *pflag.FlagSet) error {
	var faults []error
	flags.VisitAll(func(f *pflag.Flag) {
		variable := "SGLSCV_" + strings.ToUpper(strings.ReplaceAll(f.Name, "-", "_"))
		text := os.Getenv(variable)
		if f.Changed || text == "" {
			return
		}
		values := []string{text}
		if f.Value.Type() == "stringArray" {
			values = splitList(text)
		}
		for _, value := range values {
			if err := flags.Set(f.Name, value); err != nil {
				faults = append(faults, fmt.Errorf("%s: %w", variable, err))
			}
		}
	})
	return errors.Join(faults...)
}

// splitList splits at commas, but not at those of an expression such as max(a, b).
func splitList(text string) []string {
	var values []string
	depth, start := 0, 0
	for i, r := range text + "," {
		switch {
		case r == '(':
			depth++
		case r == ')':
			depth--
		case r == ',' && (depth <= 0 || i == len(text)):
			if value := strings.TrimSpace(text[start:i]); value != "" {
				values = append(values, value)
			}
			start = i + 1
		}
	}
	return values
}
