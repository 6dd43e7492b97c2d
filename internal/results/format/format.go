// Package format writes numbers for people to read.
package format

import (
	"math"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/sglscv/sglscv/internal/spec"
)

// Number writes x to some significant digits, or to all that it needs if digits is -1.
func Number(x float64, digits int) string {
	if !spec.Finite(x) {
		return "unknown"
	}
	if x == 0 {
		return "0"
	}
	mantissa, exponent, _ := strings.Cut(strconv.FormatFloat(x, 'e', max(digits-1, -1), 64), "e")
	power, _ := strconv.Atoi(exponent)
	// Map coordinates and the like read better whole than with a long mantissa.
	if power < -3 || power > 5 && (power > 8 || len(strings.Trim(mantissa, "-0")) < 6) {
		if strings.Contains(mantissa, ".") {
			mantissa = strings.TrimSuffix(strings.TrimRight(mantissa, "0"), ".")
		}
		return mantissa + "e" + strconv.Itoa(power)
	}
	rounded, _ := strconv.ParseFloat(mantissa+"e"+exponent, 64)
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

// Count groups the digits in threes.
func Count(n int) string { return humanize.Comma(int64(n)) }

// Plural counts a regular noun.
func Plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Count(n) + " " + noun
}

// Measured writes no more digits of x than its standard error supports.
func Measured(x, standardError float64) string {
	if !spec.Finite(standardError) || standardError <= 0 || x == 0 {
		return Number(x, 5)
	}
	digits := math.Floor(math.Log10(math.Abs(x))) - math.Floor(math.Log10(standardError)) + 2
	return Number(x, int(max(2, min(digits, 10))))
}

// Percent writes a share to one decimal.
func Percent(share float64) string {
	switch {
	case !spec.Finite(100 * share):
		return "unknown"
	case share > 0 && share < 0.0005:
		return "<0.1%"
	}
	return strconv.FormatFloat(100*share, 'f', 1, 64) + "%"
}

// Factor writes a ratio as people say it.
func Factor(x float64) string {
	if x >= 1000 && x < 990_000 {
		rounded, _ := strconv.Atoi(Number(x, 2))
		return Count(rounded)
	}
	return Number(x, 2)
}

// Sentence ends text with a full stop.
func Sentence(text string) string {
	text = strings.TrimSpace(text)
	if text == "" || strings.HasSuffix(text, ".") {
		return text
	}
	return text + "."
}

// WithError writes x ± its standard error, or x alone if it is exact.
func WithError(x, standardError float64) string {
	if !spec.Finite(x) || !(standardError > 0) {
		return Number(x, 6)
	}
	return Measured(x, standardError) + " ± " + Number(standardError, 2)
}

// Point writes a position to four digits of a length that it should resolve.
func Point(coordinates []float64, length float64) string {
	words := make([]string, len(coordinates))
	for i, x := range coordinates {
		if math.Abs(x) < 1e-4*length {
			x = 0
		}
		words[i] = Measured(x, length/100)
	}
	return "(" + strings.Join(words, ", ") + ")"
}
