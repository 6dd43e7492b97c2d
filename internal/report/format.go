package report

import (
	"math"
	"strconv"
	"strings"
)

func known(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// number writes x to some significant digits, or to all that it needs if digits is -1.
func number(x float64, digits int) string {
	if !known(x) {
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

// count groups the digits of n, which is not negative.
func count(n int) string {
	text := strconv.Itoa(n)
	for at := len(text) - 3; at > 0; at -= 3 {
		text = text[:at] + "," + text[at:]
	}
	return text
}

func plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return count(n) + " " + noun
}

// measured writes no more digits of x than its standard error supports.
func measured(x, standardError float64) string {
	if !known(standardError) || standardError <= 0 || x == 0 {
		return number(x, 5)
	}
	digits := math.Floor(math.Log10(math.Abs(x))) - math.Floor(math.Log10(standardError)) + 2
	return number(x, int(max(2, min(digits, 10))))
}

func percent(share float64) string {
	switch {
	case !known(100 * share):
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
