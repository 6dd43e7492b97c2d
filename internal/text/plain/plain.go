// Package plain keeps text from a user, a file or a server from being more than text.
package plain

import (
	"strings"
	"unicode"
)

// Line turns whatever could start a line, steer a terminal or reorder the text
// around it into spaces.
func Line(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return ' '
		}
		return r
	}, text)
}
