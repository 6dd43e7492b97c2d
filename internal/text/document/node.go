package document

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"

	"github.com/sglscv/sglscv/internal/text/suggest"
)

// Node is a YAML value that knows its place. A key that is not in the file
// gives an absent node, placed at its parent.
//
// Reading a node that has the wrong form records a fault and yields an empty
// value, so that the code which follows the schema needs no error results.
type Node struct {
	Place
	YAML *yaml.Node
	// fault is the first error in the whole file.
	fault *error
}

// Entry is one key of a mapping, as written, and its value.
type Entry struct {
	Name string
	Node
}

// Fields is a mapping whose keys come from a fixed set.
type Fields struct {
	parent Node
	values map[string]Node
}

// Fail records a fault at this place, unless the file already has one.
func (n Node) Fail(format string, args ...any) {
	if *n.fault == nil {
		*n.fault = n.Errorf(format, args...)
	}
}

// Err is the first fault in the whole file, or nil.
func (n Node) Err() error { return *n.fault }

// Failed reports whether the file has a fault so far.
func (n Node) Failed() bool { return *n.fault != nil }

// Present reports whether the file has the key.
func (n Node) Present() bool { return n.YAML != nil }

// Is reports whether the value is present and of that kind.
func (n Node) Is(kind yaml.Kind) bool { return n.Present() && n.YAML.Kind == kind }

// Empty reports whether the value is absent or null.
func (n Node) Empty() bool { return !n.Present() || n.Is(yaml.ScalarNode) && n.YAML.Tag == "!!null" }

func (n Node) child(key string, line int, value *yaml.Node) Node {
	if n.Key != "" && !strings.HasPrefix(key, "[") {
		key = "." + key
	}
	if value != nil && value.Kind == yaml.AliasNode {
		value = value.Alias
	}
	return Node{Place{n.File, line, n.Key + key}, value, n.fault}
}

// Found describes the value for a message.
func (n Node) Found() string {
	switch {
	case n.Empty():
		return "nothing"
	case n.Is(yaml.MappingNode):
		return "keys and values"
	case n.Is(yaml.SequenceNode):
		return "a list"
	}
	return fmt.Sprintf("%.40q", n.YAML.Value)
}

// Text returns a scalar as written, so that YAML's guesses at its type do not matter.
func (n Node) Text(expected string) string {
	switch {
	case n.Empty() || !n.Is(yaml.ScalarNode):
		n.Fail("expected %s, found %s", expected, n.Found())
		return ""
	case strings.HasPrefix(n.YAML.Tag, "!") && !strings.HasPrefix(n.YAML.Tag, "!!"):
		n.Fail("the YAML tag %.40q has no meaning here", n.YAML.Tag)
	}
	return strings.TrimSpace(n.YAML.Value)
}

// Items reads a list of at most limit values.
func (n Node) Items(limit int) []Node {
	switch {
	case n.Empty():
		return nil
	case !n.Is(yaml.SequenceNode):
		n.Fail("expected a list, with - before each item or [] around them, found %s", n.Found())
		return nil
	case len(n.YAML.Content) > limit:
		n.Fail("the list has %d items; the limit is %d", len(n.YAML.Content), limit)
		return nil
	}
	items := make([]Node, len(n.YAML.Content))
	for i, item := range n.YAML.Content {
		items[i] = n.child(fmt.Sprintf("[%d]", i+1), item.Line, item)
	}
	return items
}

// Entries lists a mapping, followed by what its merge keys (<<) add.
func (n Node) Entries() []Entry {
	if n.Empty() {
		return nil
	}
	if !n.Is(yaml.MappingNode) {
		n.Fail("expected keys and values such as {key: value}, found %s", n.Found())
		return nil
	}
	var own, merged []Entry
	lines := map[string]int{}
	for pair := range slices.Chunk(n.YAML.Content, 2) {
		line := pair[0].Line
		key := Node{Place{n.File, line, n.Key}, pair[0], n.fault}.Text("a key")
		value := n.child(printable(key), line, pair[1])
		if pair[0].Tag == "!!merge" {
			merged = append(merged, n.merge(value)...)
			continue
		}
		if first, repeated := lines[key]; repeated {
			value.Fail("the key is given twice, first on line %d", first)
		}
		if value.Empty() && n.YAML.Style&yaml.FlowStyle != 0 {
			value.failIfSplit(key)
		}
		lines[key] = line
		own = append(own, Entry{key, value})
	}
	for _, e := range merged {
		if _, overridden := lines[e.Name]; !overridden {
			lines[e.Name] = e.Line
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

func (n Node) merge(value Node) []Entry {
	sources := []Node{value}
	if value.Is(yaml.SequenceNode) {
		sources = value.Items(MaxEntries)
	}
	var entries []Entry
	for _, source := range sources {
		source.Key = n.Key
		entries = append(entries, source.Entries()...)
	}
	return entries
}

// CommaAdvice explains the commonest cause of a list with too many items.
const CommaAdvice = "inside {} or [] a comma ends the value: write decimals with a point, and quote an expression that has a comma"

// failIfSplit explains a key without a value that YAML made out of part of a value.
func (n Node) failIfSplit(key string) {
	switch {
	case strings.ContainsAny(key, ":="):
		n.Fail("write key: value, with a colon and a space")
	case strings.Contains(key, ")") || strings.IndexAny(key, "0123456789") == 0:
		n.Fail("this reads as a key without a value; %s", CommaAdvice)
	}
}

// Fields reads a mapping that may hold the given keys, in any letter case.
func (n Node) Fields(keys ...string) Fields {
	f := Fields{n, map[string]Node{}}
	for _, e := range n.Entries() {
		key := strings.ToLower(e.Name)
		if first, repeated := f.values[key]; repeated {
			e.Fail("the key is given twice, first on line %d", first.Line)
		}
		if !slices.Contains(keys, key) {
			e.Fail("unknown key %.40q%s; the keys here are %s", e.Name, suggest.Nearest(key, keys), strings.Join(keys, ", "))
		}
		f.values[key] = e.Node
	}
	return f
}

// Get returns the value of a key, which may be absent.
func (f Fields) Get(key string) Node {
	if n, ok := f.values[key]; ok {
		return n
	}
	return f.parent.child(key, f.parent.Line, nil)
}

// Require is Get for a key that must be given.
func (f Fields) Require(key string) Node {
	n := f.Get(key)
	if !n.Present() {
		n.Fail("this key is required")
	}
	return n
}

// OneOf returns the only one of the keys that is given.
func (f Fields) OneOf(keys ...string) (string, Node) {
	given := slices.DeleteFunc(slices.Clone(keys), func(key string) bool { return !f.Get(key).Present() })
	if len(given) != 1 {
		f.parent.Fail("give exactly one of %s; found %d", strings.Join(keys, ", "), len(given))
		return "", f.Get("")
	}
	return given[0], f.Get(given[0])
}

// Choice reads one of a few words, in any letter case.
func (n Node) Choice(words ...string) string {
	word := strings.ToLower(n.Text("one of " + strings.Join(words, ", ")))
	if !slices.Contains(words, word) {
		n.Fail("unknown value %.40q%s; use one of %s", word, suggest.Nearest(word, words), strings.Join(words, ", "))
		return words[0]
	}
	return word
}
