package config

import (
	"fmt"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"

	"mcpttd/internal/config/yamlfile"
)

// Some lines are valid and yet seldom mean what their writer meant, such as
// "id: #ops". A stored file must keep its meaning, so these are warnings.

// hashWord is a comment that looks like part of a value: #ops, but not # ops.
var hashWord = regexp.MustCompile(`^#[^\s#]+`)

func (b *Builder) doubt(place yamlfile.Place, key, format string, args ...any) {
	b.doubts[key] = yamlfile.Problem{Place: place, Key: key, Message: fmt.Sprintf(format, args...)}
}

// doubtBlank takes a key with no value.
func (b *Builder) doubtBlank(place yamlfile.Place, key string, entry yamlfile.Entry) {
	word := hashWord.FindString(entry.Comment)
	if key == "group" && word != "" {
		key = "group.id"
	}
	effect := "it is ignored"
	if key == "group.id" {
		effect = fmt.Sprintf("the group is %q", b.config.Group.ID)
	}
	switch {
	case word != "" && entry.Value.Value == "":
		b.doubt(place, key, "a # starts a comment, so this has no value and %s; if you mean %s, write it in quotes: %[2]q", effect, word)
	case key == "group.id":
		b.doubt(place, key, "this has no value, so %s; give the group's name in quotes, or remove the line", effect)
	}
}

// doubtCutName takes a key with a value, and looks for a name like: team #2.
func (b *Builder) doubtCutName(place yamlfile.Place, key string, entry yamlfile.Entry) {
	isName := key == "group.id" || key == "user.id" || key == "user.organization"
	isQuoted := entry.Value.Style&(yaml.SingleQuotedStyle|yaml.DoubleQuotedStyle) != 0
	if word := hashWord.FindString(entry.Comment); isName && !isQuoted && word != "" && word == strings.TrimSpace(entry.Comment) {
		b.doubt(place, key, "a # starts a comment, so the name is %q; write it in quotes, like %q, or put a space after the #",
			entry.Value.Value, entry.Value.Value+" "+word)
	}
}

func (b *Builder) warnOfDoubts() {
	for _, s := range b.settings {
		if doubt, found := b.doubts[s.key]; found {
			b.config.Warnings = append(b.config.Warnings, doubt)
		}
	}
	if id := b.config.Group.ID; strings.ContainsFunc(id, yamlfile.IsOddSpace) {
		b.blame(&b.config.Warnings, []string{"group.id"},
			"%q has a no-break space or the like, so a member who types a plain space is in another group; type the name again", id)
	}
}
