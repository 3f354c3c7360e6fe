package yamlfile

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"
)

// IsOddSpace reports whether a character looks like a space, but is a letter to
// YAML. Text copied from a web page or a chat has them.
func IsOddSpace(r rune) bool { return r != ' ' && unicode.Is(unicode.Zs, r) }

// oddSeparator finds an odd space where YAML needs a plain one: in an indent,
// after a colon or a bracket, or before a comment.
var oddSeparator = regexp.MustCompile(`(?m)^(?:[ -]*|[^#\n]*[:,{}\[\]"'] *)([^\P{Zs} ])|^[^#\n]*([^\P{Zs} ])#`)

// checkSpaces returns an error if odd spaces make a file mean something other than
// it seems to. Those inside values and comments pass. The root is nil if the text does not parse.
func checkSpaces(text string, root *yaml.Node) error {
	match := oddSeparator.FindStringSubmatchIndex(text)
	if match == nil {
		return nil
	}
	seeming, _ := parseText(strings.Map(plainSpace, text))
	if root != nil && (seeming == nil || sameShape(root, seeming)) {
		return nil
	}
	at := max(match[2], match[4])
	return fmt.Errorf("line %d: this has a no-break space or the like (%U), as text copied from a web page does; type plain spaces in their place",
		1+strings.Count(text[:at], "\n"), []rune(text[at:])[0])
}

func plainSpace(r rune) rune {
	if IsOddSpace(r) {
		return ' '
	}
	return r
}

func sameShape(a, b *yaml.Node) bool {
	return a.Kind == b.Kind && IsNull(a) == IsNull(b) && slices.EqualFunc(a.Content, b.Content, sameShape)
}
