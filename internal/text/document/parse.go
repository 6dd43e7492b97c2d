package document

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"sort"
	"strings"

	"go.yaml.in/yaml/v3"
)

var (
	errorPrefix = regexp.MustCompile(`^yaml: (line \d+: )?`)
	comment     = regexp.MustCompile(`(?m)(^|[ \t])#.*$`)
)

// tidy lets a comment be in any code page, since its meaning does not matter,
// and undoes the no-break spaces of text pasted from a web page.
func tidy(text []byte) []byte {
	text = bytes.ReplaceAll(text, []byte("\u00a0"), []byte(" "))
	return comment.ReplaceAllFunc(text, func(c []byte) []byte { return bytes.ToValidUTF8(c, []byte("\uFFFD")) })
}

// documents returns those that are not empty, and stops at the second.
func documents(text string) (roots []*yaml.Node, err error) {
	for decoder := yaml.NewDecoder(strings.NewReader(text)); len(roots) < 2; {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if root := document.Content[0]; root.Tag != "!!null" {
			roots = append(roots, root)
		}
	}
	return roots, nil
}

// decode parses text that holds one YAML document of bounded size.
func decode(label, text string) (*yaml.Node, error) {
	roots, err := documents(text)
	switch {
	case err != nil:
		return nil, explainSyntax(label, text, err)
	case len(roots) == 0:
		return nil, Place{File: label, Line: 1}.Errorf("the file is empty")
	case len(roots) > 1:
		return nil, Place{File: label, Line: roots[1].Line}.Errorf("a second YAML document starts here; a file holds one problem")
	}
	root := roots[0]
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
	*budget -= 1 + len(n.Value)
	if *budget < 0 || aliases > deepestAlias {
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

// explainSyntax finds the first line with which the text gives this error. The
// parser's own number is missing, or that of the enclosing block, or one too low.
func explainSyntax(label, text string, err error) error {
	lines := strings.SplitAfter(text, "\n")
	at := sort.Search(len(lines)-1, func(last int) bool {
		_, partial := documents(strings.Join(lines[:last+1], ""))
		return partial != nil && partial.Error() == err.Error()
	})
	place, line := Place{File: label, Line: at + 1}, lines[at]
	if indent := line[:len(line)-len(strings.TrimLeft(line, " \t"))]; strings.Contains(indent, "\t") {
		return place.Errorf("this is not valid YAML: indent with spaces, not tabs")
	}
	return place.Errorf("%.60q is not valid YAML here: %.200s", strings.TrimSpace(line), errorPrefix.ReplaceAllString(err.Error(), ""))
}
