package laws

import (
	"math"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/sglscv/sglscv/internal/text/document"
	"github.com/sglscv/sglscv/internal/text/scope"
)

// ReadBounds reads min and max, which are infinite where there is no bound.
func ReadBounds(s *scope.Scope, n document.Node) (lower, upper scope.Number) {
	f := n.Fields("min", "max")
	lower, upper = ReadBound(s, f.Get("min"), -1), ReadBound(s, f.Get("max"), 1)
	if lower.Value > upper.Value {
		n.Fail("min is %v, above max, which is %v", lower.Value, upper.Value)
	}
	return lower, upper
}

// ReadBound reads one bound, which is the infinity of that sign if it is open.
func ReadBound(s *scope.Scope, n document.Node, sign int) scope.Number {
	open := n.Is(yaml.ScalarNode) && scope.IsInfinity(n.YAML.Value) && strings.HasPrefix(n.YAML.Value, "-") == (sign < 0)
	if n.Empty() || open {
		return scope.Fixed(math.Inf(sign), n.Place)
	}
	return s.Number(n)
}
