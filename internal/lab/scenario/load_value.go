package scenario

import (
	"encoding"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"mcpttd/internal/callctl"
	"mcpttd/internal/config/yamlfile"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/rtpmedia/presence"
	"mcpttd/internal/rtpmedia/tone"
	"mcpttd/internal/terminal/event"
)

// A value that an event can never have would make a never, or a count of 0, hold whatever happens.

// fieldParser returns what checks a value for a field of an event, and spells it as event.Fields does.
func (l *loader) fieldParser(name, key string) func(string) (string, error) {
	zero := event.ZeroField(name, key)
	if name == (event.Timeout{}).Name() {
		return func(text string) (string, error) {
			timer, err := yamlfile.OneOf([]string{"t203", "t230", "t233"})(text)
			return strings.ToUpper(timer), err
		}
	}
	if words := wordsFor(name, key, zero); words != nil {
		return func(text string) (string, error) {
			// A field that is left out is empty.
			if text == "" && (name+"."+key == "call.reason" || key == "input") {
				return text, nil
			}
			return yamlfile.OneOf(words)(text)
		}
	}
	return func(text string) (string, error) {
		switch zero.(type) {
		case nil:
			return text, nil
		case mcptt.UserID:
			return text, l.checkUser(text)
		case []mcptt.UserID:
			return l.parseUsers(text)
		}
		return parseAs(reflect.TypeOf(zero), text)
	}
}

// wordsFor lists the values of a field that is one of a few words, or returns nil.
func wordsFor(name, key string, zero any) []string {
	switch name + "." + key {
	case "send.message", "receive.message":
		return event.MessageNames()
	case "denied.reason":
		return asWords(floorctl.DenialReasons...)
	case "floor_lost.reason":
		return asWords(floorctl.LossReasons...)
	case "ptt.input":
		return []string{input, string(Say)}
	case "tone.tone":
		return tone.Names()
	case "refused.action":
		return asWords(verbs()...)
	case "fault.code", "fault_cleared.code":
		return event.FaultCodes
	case "warning.code", "warning_cleared.code":
		return event.WarningCodes
	}
	switch zero.(type) {
	case callctl.Reason:
		return asWords(callctl.Reasons...)
	case callctl.Phase:
		return asWords(callctl.Phases...)
	case callctl.AlertState:
		return asWords(callctl.AlertStates...)
	case presence.State:
		return asWords(presence.Joined, presence.Left, presence.Lost)
	case event.Action:
		return asWords(event.Press, event.Release, event.Cancel, event.Position)
	default:
		return nil
	}
}

func asWords[T ~string](values ...T) (words []string) {
	for _, value := range values {
		words = append(words, string(value))
	}
	return words
}

// checkUser takes the ID of a node or of a listed member, or the name in it.
func (l *loader) checkUser(text string) error {
	known := []string{mcptt.Server.Name()}
	for _, node := range l.Nodes {
		known = append(known, node.Settings.Floor.User.Name(), string(node.Settings.Floor.User))
	}
	if len(l.Nodes) > 0 {
		for member := range l.Nodes[0].Settings.Floor.MemberPriority {
			known = append(known, member.Name(), string(member))
		}
	}
	if text == "" || len(l.Nodes) < len(l.names) || slices.Contains(known, text) || text == string(mcptt.Server) {
		return nil
	}
	return fmt.Errorf("no node is the user %q; did you mean %s? Another radio can be named in group.members", text, yamlfile.Nearest(text, known))
}

func (l *loader) isAnotherUser(node, user string) bool {
	i := l.index(node)
	return i >= 0 && user != "" && mcptt.UserID(user).Name() != l.Nodes[i].Settings.Floor.User.Name()
}

// parseUsers takes a list as events print it.
func (l *loader) parseUsers(text string) (string, error) {
	var users []mcptt.UserID
	for name := range strings.FieldsFuncSeq(text, func(r rune) bool { return strings.ContainsRune("[], ", r) }) {
		if err := l.checkUser(name); err != nil {
			return "", err
		}
		user := mcptt.UserID(name)
		if i := slices.IndexFunc(l.Nodes, func(n Node) bool { return n.Settings.Floor.User.Name() == name }); i >= 0 {
			user = l.Nodes[i].Settings.Floor.User
		}
		users = append(users, user)
	}
	return fmt.Sprint(users), nil
}

func parseAs(kind reflect.Type, text string) (string, error) {
	value := reflect.New(kind)
	var err error
	if named, ok := reflect.TypeAssert[encoding.TextUnmarshaler](value); ok {
		err = named.UnmarshalText([]byte(text))
		return event.FieldText(value.Elem()), err
	}
	switch v := value.Elem(); {
	case v.Kind() == reflect.String:
		return text, nil
	case v.Kind() == reflect.Bool:
		b, err := yamlfile.Bool(text)
		return strconv.FormatBool(b), err
	case v.CanFloat():
		x, err := strconv.ParseFloat(text, 64)
		if isAmount := x >= 0; err != nil || !isAmount {
			return "", fmt.Errorf("%q is not a number; a field is compared with one exact value", text)
		}
		v.SetFloat(x)
	case v.CanInt(), v.CanUint():
		n, err := yamlfile.Int(text, 0, 1<<min(kind.Bits(), 32)-1)
		if err != nil {
			return "", fmt.Errorf("%w; a field is compared with one exact value, so limit a figure with max_loss, max_delay or their like", err)
		}
		v.Set(reflect.ValueOf(n).Convert(kind))
	default:
		return "", errors.New("this field has several values, and cannot be compared; use another")
	}
	return event.FieldText(value.Elem()), nil
}
