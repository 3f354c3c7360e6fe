package yamlfile

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding/unicode"
)

// undecodable stands for bytes that are not UTF-8, which do no harm in a comment.
// It is a noncharacter, so no text has it, and YAML lets it through.
const undecodable = "\ufdd0"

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
	if before, _, found := strings.Cut(text, "\x00"); found {
		return "", notText(1 + strings.Count(before, "\n"))
	}
	return strings.ToValidUTF8(text, undecodable), nil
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

// checkDecoded refuses a key or a value in a legacy code page. A wrong guess at
// which one would give a group another address.
func checkDecoded(node *yaml.Node) error {
	if strings.Contains(node.Value, undecodable) {
		return notText(node.Line)
	}
	for _, child := range node.Content {
		if err := checkDecoded(child); err != nil {
			return err
		}
	}
	return nil
}

func notText(line int) error {
	return fmt.Errorf("line %d: this is not UTF-8 or UTF-16 text; save the file as UTF-8", line)
}
