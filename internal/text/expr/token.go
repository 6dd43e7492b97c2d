package expr

import (
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

type tokenKind uint8

const (
	endToken tokenKind = iota
	numberToken
	nameToken
	symbolToken
)

type token struct {
	kind tokenKind
	text string
	// start and end are offsets in the source.
	start, end int
}

var (
	numberPattern = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?`)
	namePattern   = regexp.MustCompile(`^[\pL_][\pL\d_]*`)
	symbolPattern = regexp.MustCompile(`^([<>=!]=|\*\*|(?s:.))`)
)

// typographic maps what text pasted from a document holds to what was meant.
var typographic = strings.NewReplacer("\u2212", "-", "\u2013", "-", "×", "*", "·", "*", "≤", "<=", "≥", ">=")

// scan returns the first token at or after an offset.
func scan(source string, offset int) token {
	rest := strings.TrimLeftFunc(source[offset:], unicode.IsSpace)
	start := len(source) - len(rest)
	if rest == "" {
		return token{start: start, end: start}
	}
	kind, text := numberToken, numberPattern.FindString(rest)
	if text == "" {
		kind, text = nameToken, namePattern.FindString(rest)
	}
	if text == "" {
		kind, text = symbolToken, symbolPattern.FindString(rest)
	}
	return token{kind, text, start, start + len(text)}
}

// IsName reports whether text can be the name of a variable.
func IsName(text string) bool { return text != "" && namePattern.FindString(text) == text }

// Names returns the variables that source mentions, with repeats.
func Names(source string) []string {
	var names []string
	for t := scan(source, 0); t.kind != endToken; {
		next := scan(source, t.end)
		if t.kind == nameToken && next.text != "(" {
			names = append(names, t.text)
		}
		t = next
	}
	return names
}

// excerpt returns the text around an offset, on one line.
func excerpt(source string, offset int) string {
	const reach = 30
	from, to := max(0, offset-reach), min(len(source), offset+reach)
	for from > 0 && !utf8.RuneStart(source[from]) {
		from--
	}
	for to < len(source) && !utf8.RuneStart(source[to]) {
		to++
	}
	text := strings.Join(strings.Fields(source[from:to]), " ")
	if from > 0 {
		text = "…" + text
	}
	if to < len(source) {
		text += "…"
	}
	return text
}
