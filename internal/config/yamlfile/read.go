// Package yamlfile reads YAML as people save it, and reports every mistake in
// it with its line and key.
package yamlfile

import (
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Limits on a file.
const (
	MaxSize = 1 << 20
	// maxNodes counts aliases at their expanded size.
	maxNodes = 200_000
	maxDepth = 32
)

// ReadText returns a text file as UTF-8 with plain line ends.
func ReadText(path string) (string, error) {
	return readAs(path, decodeText)
}

// Read parses a file. An empty file gives an empty mapping.
func Read(path string) (*yaml.Node, error) {
	return readAs(path, Parse)
}

func readAs[T any](path string, parse func([]byte) (T, error)) (content T, err error) {
	file, err := os.Open(path)
	if err != nil {
		return content, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, MaxSize+1))
	if err != nil {
		return content, err
	}
	if content, err = parse(data); err != nil {
		err = fmt.Errorf("%s: %w", path, err)
	}
	return content, err
}

// Parse parses the bytes of a file. The result has no alias nodes.
func Parse(data []byte) (*yaml.Node, error) {
	text, err := decodeText(data)
	if err != nil {
		return nil, err
	}
	root, err := parseText(text)
	if spaceErr := checkSpaces(text, root); spaceErr != nil {
		return nil, spaceErr
	}
	if err != nil {
		return nil, err
	}
	return root, checkDecoded(root)
}

// parseText returns nil with any error.
func parseText(text string) (*yaml.Node, error) {
	root := &yaml.Node{Kind: yaml.MappingNode, Line: 1}
	decoder := yaml.NewDecoder(strings.NewReader(text))
	for found := false; ; {
		var document yaml.Node
		switch err := decoder.Decode(&document); {
		case errors.Is(err, io.EOF):
			budget := maxNodes
			if err := resolveAliases(root, 0, &budget); err != nil {
				return nil, err
			}
			return root, nil
		case err != nil:
			return nil, syntaxError(text, err)
		case IsNull(document.Content[0]):
		case found:
			return nil, fmt.Errorf("line %d: a second document starts here; remove the --- line", document.Line)
		default:
			root, found = document.Content[0], true
		}
	}
}

// hashInBrackets finds a # that turns the closing bracket into a comment.
var hashInBrackets = regexp.MustCompile(`^[^#]*[{\[][^#}\]]*\s#\S.*[}\]]`)

func syntaxError(text string, err error) error {
	for i, line := range strings.Split(text, "\n") {
		content := strings.TrimLeft(line, " \t")
		if indent := line[:len(line)-len(content)]; strings.Contains(indent, "\t") && content != "" {
			return fmt.Errorf("line %d: the indent has a tab; indent with plain spaces", i+1)
		}
		if hashInBrackets.MatchString(line) {
			return fmt.Errorf(`line %d: a # starts a comment; put a value that has one in quotes, like "#ops"`, i+1)
		}
	}
	problem := strings.TrimPrefix(err.Error(), "yaml: ")
	return fmt.Errorf("%s; check the indent, and the quotes and brackets just before", problem)
}

func resolveAliases(node *yaml.Node, depth int, budget *int) error {
	if *budget--; *budget < 0 || depth > maxDepth {
		return fmt.Errorf("line %d: this is nested too deeply or expands too far; use fewer aliases", node.Line)
	}
	for i, child := range node.Content {
		if child.Kind == yaml.AliasNode {
			node.Content[i] = child.Alias
		}
		if err := resolveAliases(node.Content[i], depth+1, budget); err != nil {
			return err
		}
	}
	return nil
}
