// Package yamlfile reads YAML as people save it, and reports every mistake in
// it with its line and key.
package yamlfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding/unicode"
)

// Limits on a file.
const (
	MaxSize = 1 << 20
	// maxNodes counts aliases at their expanded size.
	maxNodes = 200_000
	maxDepth = 32
)

// IsPath reports whether a name is that of a YAML file.
func IsPath(name string) bool {
	extension := strings.ToLower(filepath.Ext(name))
	return extension == ".yaml" || extension == ".yml"
}

// RelativeTo returns where a path in a file of that directory leads.
func RelativeTo(dir, path string) string {
	if path == "" || dir == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(dir, path)
}

// ReadText returns a text file as UTF-8 with plain line ends.
func ReadText(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, MaxSize+1))
	if err != nil {
		return "", err
	}
	text, err := decodeText(data)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}

// Read parses a file. An empty file gives an empty mapping.
func Read(path string) (*yaml.Node, error) {
	text, err := ReadText(path)
	if err != nil {
		return nil, err
	}
	root, err := Parse([]byte(text))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return root, nil
}

// Parse parses the bytes of a file. The result has no alias nodes.
func Parse(data []byte) (*yaml.Node, error) {
	text, err := decodeText(data)
	if err != nil {
		return nil, err
	}
	root := &yaml.Node{Kind: yaml.MappingNode, Line: 1}
	decoder := yaml.NewDecoder(strings.NewReader(text))
	for found := false; ; {
		var document yaml.Node
		switch err := decoder.Decode(&document); {
		case errors.Is(err, io.EOF):
			budget := maxNodes
			return root, resolveAliases(root, 0, &budget)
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

// decodeText returns UTF-8 with no byte-order mark and plain line ends.
func decodeText(data []byte) (string, error) {
	if len(data) > MaxSize {
		return "", errors.New("the file is over 1 MiB; check that it is the right one")
	}
	if order, ok := utf16Order(data); ok {
		var err error
		if data, err = unicode.UTF16(order, unicode.UseBOM).NewDecoder().Bytes(data); err != nil {
			return "", fmt.Errorf("the file is not valid UTF-16; save it as UTF-8: %w", err)
		}
	}
	text := strings.NewReplacer("\ufeff", "", "\r\n", "\n", "\r", "\n").Replace(string(data))
	for i, line := range strings.Split(text, "\n") {
		if !utf8.ValidString(line) || strings.Contains(line, "\x00") {
			return "", fmt.Errorf("line %d: this is not UTF-8 or UTF-16 text; save the file as UTF-8", i+1)
		}
	}
	return text, nil
}

// utf16Order goes by the mark, or by the zero byte of an ASCII first character.
func utf16Order(data []byte) (unicode.Endianness, bool) {
	if len(data) < 2 {
		return unicode.LittleEndian, false
	}
	if bytes.HasPrefix(data, []byte{0xfe, 0xff}) || data[0] == 0 {
		return unicode.BigEndian, true
	}
	return unicode.LittleEndian, bytes.HasPrefix(data, []byte{0xff, 0xfe}) || data[1] == 0
}

func syntaxError(text string, err error) error {
	for i, line := range strings.Split(text, "\n") {
		content := strings.TrimLeft(line, " \t\u00a0")
		if indent := line[:len(line)-len(content)]; strings.Trim(indent, " ") != "" && content != "" {
			return fmt.Errorf("line %d: the indent has a tab or a no-break space; indent with plain spaces", i+1)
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
