package report

import (
	"math"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/sglscv/sglscv/internal/spec"
)

// number writes x to some significant digits, or to all that it needs if digits is -1.
func number(x float64, digits int) string {
	if !spec.Finite(x) {
		return "unknown"
	}
	if x == 0 {
		return "0"
	}
	mantissa, exponent, _ := strings.Cut(strconv.FormatFloat(x, 'e', max(digits-1, -1), 64), "e")
	power, _ := strconv.Atoi(exponent)
	if power < -3 || power > 5 {
		if strings.Contains(mantissa, ".") {
			mantissa = strings.TrimSuffix(strings.TrimRight(mantissa, "0"), ".")
		}
		return mantissa + "e" + strconv.Itoa(power)
	}
	rounded, _ := strconv.ParseFloat(mantissa+"e"+exponent, 64)
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

func count(n int) string { return humanize.Comma(int64(n)) }

func plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return count(n) + " " + noun
}

// measured writes no more digits of x than its standard error supports.
func measured(x, standardError float64) string {
	if !spec.Finite(standardError) || standardError <= 0 || x == 0 {
		return number(x, 5)
	}
	digits := math.Floor(math.Log10(math.Abs(x))) - math.Floor(math.Log10(standardError)) + 2
	return number(x, int(max(2, min(digits, 10))))
}

func percent(share float64) string {
	switch {
	case !spec.Finite(100 * share):
		return "unknown"
	case share > 0 && share < 0.0005:
		return "<0.1%"
	}
	return strconv.FormatFloat(100*share, 'f', 1, 64) + "%"
}

// factor writes a ratio as people say it.
func factor(x float64) string {
	if x >= 1000 && x < 990_000 {
		rounded, _ := strconv.Atoi(number(x, 2))
		return count(rounded)
	}
	return number(x, 2)
}

func sentence(text string) string {
	if text = strings.TrimSpace(text); text == "" || strings.HasSuffix(text, ".") {
		return text
	}
	return text + "."
}
