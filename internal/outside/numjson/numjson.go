// Package numjson exchanges numbers with other people's programs, whose JSON is
// not always quite JSON.
package numjson

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

var (
	// Python prints lists with repr, and its json module writes a bare NaN.
	bareNonFinite = regexp.MustCompile(`(?i)([\[,:]\s*)([-+]?(?:nan|inf(?:inity)?))\b`)
	numpyScalar   = regexp.MustCompile(`np\.(?:float|int)\d+\(([^()]*)\)`)
)

// Repair rewrites the numbers that JSON lacks so that a Float can read them.
func Repair(text []byte) []byte {
	if json.Valid(text) {
		return text
	}
	return bareNonFinite.ReplaceAll(numpyScalar.ReplaceAll(text, []byte("$1")), []byte(`$1"$2"`))
}

// Float is a float64 that survives the trip both ways.
type Float float64

// MarshalJSON always writes a point or an exponent. Python would read 0 as an
// int, and a NumPy array of ints truncates the gradient that is stored in it.
func (n Float) MarshalJSON() ([]byte, error) {
	text := strconv.AppendFloat(nil, float64(n), 'g', -1, 64)
	if !bytes.ContainsAny(text, ".e") {
		text = append(text, ".0"...)
	}
	return text, nil
}

// UnmarshalJSON reads null, which is how C++'s usual library writes NaN and
// infinity, as NaN. Go's own decoder would leave 0.
func (n *Float) UnmarshalJSON(text []byte) error {
	word := strings.Trim(string(text), `"`)
	if word == "null" || strings.EqualFold(word, "-nan") {
		word = "nan"
	}
	value, err := strconv.ParseFloat(word, 64)
	if err != nil && !math.IsInf(value, 0) {
		return fmt.Errorf("%.40q is not a number", text)
	}
	*n = Float(value)
	return nil
}
