// Package suggest finds the name that a user probably meant.
package suggest

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

// longest keeps the quadratic distance cheap on text that is no name at all.
const longest = 100

// Nearest returns " (did you mean …?)" with the valid name closest to name, or
// "" if none is close. Of equally close names it takes the first.
func Nearest(name string, valid []string) string {
	typed := strings.ToLower(name)
	if typed == "" || len(typed) > longest {
		return ""
	}
	best, least := "", longest
	for _, candidate := range valid {
		lower := strings.ToLower(candidate)
		if candidate == name || len(lower) > longest {
			continue
		}
		edits := distance([]rune(typed), []rune(lower))
		size := max(utf8.RuneCountInString(typed), utf8.RuneCountInString(lower))
		near := edits < size && edits <= max(1, size/3)
		shortened := min(len(typed), len(lower)) >= 3 && (strings.HasPrefix(lower, typed) || strings.HasPrefix(typed, lower))
		if (near || shortened) && edits < least {
			best, least = candidate, edits
		}
	}
	if best == "" {
		return ""
	}
	return fmt.Sprintf(" (did you mean %q?)", best)
}

// distance counts the insertions, deletions, replacements and swaps of
// neighbours that turn a into b.
func distance(a, b []rune) int {
	older, previous, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		older, previous, row = previous, row, older
		row[0] = i + 1
		for j := range b {
			replace := previous[j]
			if a[i] != b[j] {
				replace++
			}
			row[j+1] = min(replace, previous[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
