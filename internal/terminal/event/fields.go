package event

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"
)

// Names lists the names of all events.
func Names() []string { return slices.Sorted(maps.Keys(typeByName)) }

// FieldNames lists the fields of the event with a name.
func FieldNames(name string) []string {
	zero, _ := reflect.TypeAssert[Event](reflect.Zero(typeByName[name]))
	return slices.Sorted(maps.Keys(Fields(zero)))
}

// Fields returns an event's own fields as text, those that JSON leaves out included.
func Fields(e Event) map[string]string {
	fields := map[string]string{}
	value := reflect.ValueOf(e)
	for _, field := range reflect.VisibleFields(value.Type()) {
		if name, _, _ := strings.Cut(field.Tag.Get("json"), ","); name != "" && name != "-" {
			fields[name] = fieldText(value.FieldByIndex(field.Index))
		}
	}
	return fields
}

func fieldText(value reflect.Value) string {
	// An SSRC prints in hexadecimal, but is a plain number in JSON.
	if value.Kind() == reflect.Uint32 {
		return strconv.FormatUint(value.Uint(), 10)
	}
	return fmt.Sprint(value.Interface())
}
