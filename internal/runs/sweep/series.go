package sweep

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sglscv/sglscv/internal/spec"
)

// mostValues keeps a slip of the finger from starting runs without end.
const mostValues = 200

var identifier = regexp.MustCompile(`^[\pL_][\pL\pN_]*$`)

// Series is a name and the values that it takes in turn.
type Series struct {
	Name   string
	Values []float64
}

// ParseSeries reads NAME=V1,V2,... or NAME=FROM:TO:COUNT, whose steps are equal
// or, with :log at its end, in equal ratios.
func ParseSeries(text string) (Series, error) {
	name, list, _ := strings.Cut(text, "=")
	s := Series{Name: strings.TrimSpace(name)}
	fault := func(why string) (Series, error) { return Series{}, spec.BadInput("--vary %.80q: %s", text, why) }
	const syntax = "expected NAME=V1,V2,... or NAME=FROM:TO:COUNT, with :log after it for equal ratios"
	list, geometric := strings.CutSuffix(strings.TrimSpace(list), ":log")
	isRange, separator := geometric || strings.Contains(list, ":"), ","
	if isRange {
		separator = ":"
	}
	for word := range strings.SplitSeq(list, separator) {
		x, err := strconv.ParseFloat(strings.TrimSpace(word), 64)
		if err != nil || !spec.Finite(x) {
			return fault(syntax)
		}
		s.Values = append(s.Values, x)
	}
	if !identifier.MatchString(s.Name) || isRange && len(s.Values) != 3 {
		return fault(syntax)
	}
	count := float64(len(s.Values))
	if isRange {
		count = s.Values[2]
	}
	if count < 2 || count > mostValues || count != math.Trunc(count) {
		return fault("a sweep takes from 2 to " + strconv.Itoa(mostValues) + " values")
	}
	if isRange {
		from, to := s.Values[0], s.Values[1]
		if geometric && !(to/from > 0 && spec.Finite(to/from)) {
			return fault("equal ratios need ends of one sign, and not 0")
		}
		s.Values = spread(from, to, int(count), geometric)
	}
	if len(slices.Compact(slices.Sorted(slices.Values(s.Values)))) < len(s.Values) {
		return fault("a value comes twice")
	}
	return s, nil
}

// spread rounds the inner values to three digits of a step, so that they make readable names.
func spread(from, to float64, count int, geometric bool) []float64 {
	at := func(i int) float64 {
		share := float64(i) / float64(count-1)
		if geometric {
			return from * math.Pow(to/from, share)
		}
		return (1-share)*from + share*to
	}
	values := []float64{from}
	for i := 1; i < count-1; i++ {
		x := at(i)
		step := math.Abs(x - at(i-1))
		if digits := 3 + math.Floor(math.Log10(math.Abs(x))) - math.Floor(math.Log10(step)); digits >= 1 {
			x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'e', int(min(digits, 17))-1, 64), 64) // a formatted number parses
		} else if step > 0 {
			x = 0
		}
		values = append(values, x)
	}
	return append(values, to)
}

func spell(value float64) string { return strconv.FormatFloat(value, 'g', -1, 64) }

// inRisk puts a value in the place of the name among a risk's numbers, and says whether it is there.
func (s Series) inRisk(text string, value float64) (string, bool) {
	kind, numbers, _ := strings.Cut(text, ":")
	words, found := strings.Split(numbers, ","), false
	for i, word := range words {
		if strings.TrimSpace(word) == s.Name {
			words[i], found = spell(value), true
		}
	}
	if !found {
		return text, false
	}
	return kind + ":" + strings.Join(words, ","), true
}
