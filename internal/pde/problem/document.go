package problem

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

var syntaxFault = regexp.MustCompile(`(?s)^yaml: (?:line (\d+): )?(.*)`)

var comment = regexp.MustCompile(`(?m)(^|[ \t])#.*$`)

// cleanComments lets a comment be in any code page, since its meaning does not matter.
func cleanComments(text []byte) []byte {
	return comment.ReplaceAllFunc(text, func(c []byte) []byte { return bytes.ToValidUTF8(c, []byte("\uFFFD")) })
}

// decode parses text that holds one YAML document of bounded size.
func decode(label string, text []byte) (*yaml.Node, error) {
	var root *yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	for {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, explainSyntax(label, string(text), err)
		}
		content := document.Content[0]
		if content.Tag == "!!null" {
			continue
		}
		if root != nil {
			return nil, Place{File: label, Line: content.Line}.Errorf("a second YAML document starts here; a file holds one problem")
		}
		root = content
	}
	if root == nil {
		return nil, Place{File: label, Line: 1}.Errorf("the file is empty")
	}
	budget := 2 * MaxFileSize
	if alias := overspend(root, &budget, 0); alias != nil {
		return nil, Place{File: label, Line: alias.Line}.Errorf(
			"with its aliases written out the file is endless, or over the limit of %d bytes", 2*MaxFileSize)
	}
	return root, nil
}

// overspend charges n, with its aliases written out, to the budget, and returns
// the outermost alias or the node at which that runs out.
func overspend(n *yaml.Node, budget *int, aliases int) *yaml.Node {
	const deepestAlias = 100
	if *budget -= 1 + len(n.Value); *budget < 0 || aliases > deepestAlias {
		return n
	}
	if n.Kind == yaml.AliasNode && overspend(n.Alias, budget, aliases+1) != nil {
		return n
	}
	for _, child := range n.Content {
		if culprit := overspend(child, budget, aliases); culprit != nil {
			return culprit
		}
	}
	return nil
}

func explainSyntax(label, text string, err error) error {
	place, message := Place{File: label, Line: 1}, err.Error()
	if parts := syntaxFault.FindStringSubmatch(message); parts != nil {
		line, _ := strconv.Atoi(parts[1])
		place.Line, message = max(line, 1), parts[2]
	}
	// The parser reports a tab at its own line or at the start of the value before it.
	for i, line := range strings.Split(text, "\n") {
		indent := line[:len(line)-len(strings.TrimLeft(line, " \t"))]
		if i+1 >= place.Line && i <= place.Line && strings.Contains(indent, "\t") {
			place.Line = i + 1
			return place.Errorf("this is not valid YAML: indent with spaces, not tabs")
		}
	}
	return place.Errorf("this is not valid YAML near this line: %.200s", message)
}
