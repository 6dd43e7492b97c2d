package problem

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"

	"github.com/sglscv/sglscv/internal/text/suggest"
)

// node is a YAML value that knows its place. A key that is not in the file
// gives an absent node, placed at its parent.
//
// Reading a node that has the wrong form records a fault and yields an empty
// value, so that the code which follows the schema needs no error results.
type node struct {
	Place
	yaml *yaml.Node
	// fault is the first error in the whole file.
	fault *error
}

// entry is one key of a mapping, as written, and its value.
type entry struct {
	key string
	node
}

// fields is a mapping whose keys come from a fixed set.
type fields struct {
	parent node
	values map[string]node
}

func (n node) fail(format string, args ...any) {
	if *n.fault == nil {
		*n.fault = n.Errorf(format, args...)
	}
}

func (n node) failed() bool           { return *n.fault != nil }
func (n node) present() bool          { return n.yaml != nil }
func (n node) is(kind yaml.Kind) bool { return n.present() && n.yaml.Kind == kind }
func (n node) empty() bool            { return !n.present() || n.is(yaml.ScalarNode) && n.yaml.Tag == "!!null" }

func (n node) child(key string, line int, value *yaml.Node) node {
	if n.Key != "" && !strings.HasPrefix(key, "[") {
		key = "." + key
	}
	if value != nil && value.Kind == yaml.AliasNode {
		value = value.Alias
	}
	return node{Place{n.File, line, n.Key + key}, value, n.fault}
}

// found describes the value for a message.
func (n node) found() string {
	switch {
	case n.empty():
		return "nothing"
	case n.is(yaml.MappingNode):
		return "keys and values"
	case n.is(yaml.SequenceNode):
		return "a list"
	}
	return fmt.Sprintf("%.40q", n.yaml.Value)
}

// text returns a scalar as written, so that YAML's guesses at its type do not matter.
func (n node) text(expected string) string {
	switch {
	case n.empty() || !n.is(yaml.ScalarNode):
		n.fail("expected %s, found %s", expected, n.found())
		return ""
	case strings.HasPrefix(n.yaml.Tag, "!") && !strings.HasPrefix(n.yaml.Tag, "!!"):
		n.fail("the YAML tag %.40q has no meaning here", n.yaml.Tag)
	}
	return strings.TrimSpace(n.yaml.Value)
}

func (n node) items(limit int) []node {
	switch {
	case n.empty():
		return nil
	case !n.is(yaml.SequenceNode):
		n.fail("expected a list, with - before each item or [] around them, found %s", n.found())
		return nil
	case len(n.yaml.Content) > limit:
		n.fail("the list has %d items; the limit is %d", len(n.yaml.Content), limit)
		return nil
	}
	items := make([]node, len(n.yaml.Content))
	for i, item := range n.yaml.Content {
		items[i] = n.child(fmt.Sprintf("[%d]", i+1), item.Line, item)
	}
	return items
}

// entries lists a mapping, followed by what its merge keys (<<) add.
func (n node) entries() []entry {
	if n.empty() {
		return nil
	}
	if !n.is(yaml.MappingNode) {
		n.fail("expected keys and values such as {key: value}, found %s", n.found())
		return nil
	}
	var own, merged []entry
	lines := map[string]int{}
	for pair := range slices.Chunk(n.yaml.Content, 2) {
		line := pair[0].Line
		key := node{Place{n.File, line, n.Key}, pair[0], n.fault}.text("a key")
		value := n.child(printable(key), line, pair[1])
		if pair[0].Tag == "!!merge" {
			merged = append(merged, n.merge(value)...)
			continue
		}
		if first, repeated := lines[key]; repeated {
			value.fail("the key is given twice, first on line %d", first)
		}
		if value.empty() && n.yaml.Style&yaml.FlowStyle != 0 {
			value.failIfSplit(key)
		}
		lines[key] = line
		own = append(own, entry{key, value})
	}
	for _, e := range merged {
		if _, overridden := lines[e.key]; !overridden {
			lines[e.key] = e.Line
			own = append(own, e)
		}
	}
	return own
}

// printable keeps a key from breaking a message's line or driving the terminal.
func printable(key string) string {
	if strings.ContainsFunc(key, unicode.IsControl) {
		return fmt.Sprintf("%.60q", key)
	}
	return fmt.Sprintf("%.60s", key)
}

func (n node) merge(value node) []entry {
	sources := []node{value}
	if value.is(yaml.SequenceNode) {
		sources = value.items(maxEntries)
	}
	var entries []entry
	for _, source := range sources {
		source.Key = n.Key
		entries = append(entries, source.entries()...)
	}
	return entries
}

const commaAdvice = "inside {} or [] a comma ends the value: write decimals with a point, and quote an expression that has a comma"

// failIfSplit explains a key without a value that YAML made out of part of a value.
func (n node) failIfSplit(key string) {
	switch {
	case strings.ContainsAny(key, ":="):
		n.fail("write key: value, with a colon and a space")
	case strings.Contains(key, ")") || strings.IndexAny(key, "0123456789") == 0:
		n.fail("this reads as a key without a value; %s", commaAdvice)
	}
}

// fields reads a mapping that may hold the given keys, in any letter case.
func (n node) fields(keys ...string) fields {
	f := fields{n, map[string]node{}}
	for _, e := range n.entries() {
		key := strings.ToLower(e.key)
		if first, repeated := f.values[key]; repeated {
			e.fail("the key is given twice, first on line %d", first.Line)
		}
		if !slices.Contains(keys, key) {
			e.fail("unknown key %.40q%s; the keys here are %s", e.key, suggest.Nearest(key, keys), strings.Join(keys, ", "))
		}
		f.values[key] = e.node
	}
	return f
}

func (f fields) get(key string) node {
	if n, ok := f.values[key]; ok {
		return n
	}
	return f.parent.child(key, f.parent.Line, nil)
}

func (f fields) require(key string) node {
	n := f.get(key)
	if !n.present() {
		n.fail("this key is required")
	}
	return n
}

// oneOf returns the only one of the keys that is given.
func (f fields) oneOf(keys ...string) (string, node) {
	given := slices.DeleteFunc(slices.Clone(keys), func(key string) bool { return !f.get(key).present() })
	if len(given) != 1 {
		f.parent.fail("give exactly one of %s; found %d", strings.Join(keys, ", "), len(given))
		return "", f.get("")
	}
	return given[0], f.get(given[0])
}

// choice reads one of a few words, in any letter case.
func (n node) choice(words ...string) string {
	word := strings.ToLower(n.text("one of " + strings.Join(words, ", ")))
	if !slices.Contains(words, word) {
		n.fail("unknown value %.40q%s; use one of %s", word, suggest.Nearest(word, words), strings.Join(words, ", "))
		return words[0]
	}
	return word
}
