package scenario

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"go.yaml.in/yaml/v3"

	"mcpttd/internal/config/yamlfile"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/lab/timeline"
	"mcpttd/internal/terminal/event"
)

var expectationKinds = append(
	[]string{"state", "sends", "receives", "event", "hears", "talkers", "max_access", "max_overlap", "max_gap"},
	slices.Sorted(maps.Keys(voiceKinds))...,
)

func (l *loader) readExpectation(item *yaml.Node) {
	qualifiers := []string{"node", "between", "at", "throughout", "never", "count", "with", "from", "queued"}
	f := l.fieldsOf(item, "expect", slices.Concat(expectationKinds, qualifiers)...)
	if item.Kind != yaml.MappingNode {
		return
	}
	base := Expectation{Line: item.Line, window: l.readWindow(f)}
	var nodes []string
	switch kind := f.which(expectationKinds...); kind {
	case "":
		return
	case "state":
		f.only(kind, "node", "between", "at", "throughout", "never")
		base.rule, nodes = readStateRule(f), f.requireNodes("node")
	case "talkers":
		f.only(kind, "between")
		base.rule = talkersRule(f.nodes(kind))
	case "max_overlap", "max_gap":
		f.only(kind, "between")
		base.rule = readLimitRule(f, kind)
	case "max_access":
		f.only(kind, "node", "between", "queued")
		base.rule, nodes = readAccessRule(f), f.nodes("node")
	case "sends", "receives", "event", "hears":
		f.only(kind, "node", "between", "never", "count", "with")
		base.rule, nodes = readEventRule(f, kind), f.requireNodes("node")
	default:
		f.only(kind, "node", "from", "between")
		base.rule, nodes = readVoiceRule(f, kind), f.terminals("node")
	}
	if len(nodes) == 0 {
		nodes = []string{""}
	}
	for _, base.Node = range nodes {
		if len(l.Expect) < maxSteps {
			l.Expect = append(l.Expect, base)
		} else {
			l.problems.Add(yamlfile.Place{Source: l.file}, "expect", "there are over %d expectations; use fewer", maxSteps)
		}
	}
}

func (l *loader) readWindow(f fields) timeline.Span {
	keys := slices.DeleteFunc([]string{"between", "at", "throughout"}, func(key string) bool { return !f.has(key) })
	if len(keys) == 0 {
		return timeline.Whole
	}
	if len(keys) > 1 {
		f.fail(keys[1], "this does not go with %s; use one of them", keys[0])
	}
	window := f.window(keys[0])
	if l.Duration > 0 && window.Low > l.Duration {
		f.fail(keys[0], "%v is after the end, %v; raise the duration", window.Low, l.Duration)
	}
	return timeline.Span{From: window.Low, To: min(window.High, l.Duration)}
}

func readStateRule(f fields) stateRule {
	rule := stateRule{throughout: f.has("throughout")}
	read(f, "state", &rule.state, yamlfile.Named[floorctl.State])
	read(f, "never", &rule.never, yamlfile.Bool)
	return rule
}

func readLimitRule(f fields, kind string) rule {
	var limit time.Duration
	read(f, kind, &limit, yamlfile.Duration)
	return map[string]rule{"max_overlap": overlapRule(limit), "max_gap": gapRule(limit)}[kind]
}

func readAccessRule(f fields) accessRule {
	var rule accessRule
	countsQueue := true
	read(f, "max_access", &rule.limit, yamlfile.Duration)
	read(f, "queued", &countsQueue, yamlfile.Bool)
	rule.prompt = !countsQueue
	return rule
}

// terminals reads one end of a link. All gives none, since a node that only talks or only listens has nothing to measure there.
func (f fields) terminals(key string) []string {
	if !f.has(key) || slices.ContainsFunc(f.list(key), func(item *yaml.Node) bool { return item.Value == everyNode }) {
		return nil
	}
	nodes := f.requireNodes(key)
	if slices.Contains(nodes, f.server) {
		f.fail(key, "%s is the server, which neither talks nor listens; name a client", f.server)
	}
	return nodes
}

func readVoiceRule(f fields, kind string) voiceRule {
	rule := voiceRule{metric: voiceKinds[kind], from: f.terminals("from")}
	if listeners := f.nodes("node"); len(listeners) == 1 && slices.Equal(listeners, rule.from) {
		f.fail("from", "%s does not hear itself; name another node", listeners[0])
	}
	if !rule.metric.IsTime() {
		read(f, kind, &rule.limit, yamlfile.Fraction)
		return rule
	}
	var limit time.Duration
	read(f, kind, &limit, yamlfile.Duration)
	rule.limit = float64(event.MillisOf(limit))
	return rule
}

func readEventRule(f fields, kind string) eventRule {
	rule := eventRule{fields: map[string]string{}, atLeast: 1, atMost: math.MaxInt}
	switch kind {
	case "event":
		read(f, kind, &rule.name, yamlfile.OneOf(event.Names()))
		rule.action = "has the event " + rule.name
	case "hears":
		if talkers := f.requireNodes(kind); len(talkers) > 1 {
			f.fail(kind, "this takes one node; give each an entry of its own")
		} else if len(talkers) == 1 {
			if f.node("node").Value == talkers[0] {
				f.fail(kind, "%s does not hear itself; name another node", talkers[0])
			}
			rule.name, rule.talker, rule.action = event.VoiceStart{}.Name(), talkers[0], "starts to hear "+talkers[0]
		}
	default:
		var message string
		read(f, kind, &message, yamlfile.OneOf(event.MessageNames()))
		rule.name = map[string]string{"sends": event.Send{}.Name(), "receives": event.Receive{}.Name()}[kind]
		rule.fields["message"], rule.action = message, kind+" "+message
	}
	if rule.name != "" {
		with := f.section("with", event.FieldNames(rule.name)...)
		for _, key := range with.keysByLine() {
			var value string
			read(with, key, &value, f.fieldParser(rule.name, key))
			if fixed, isFixed := rule.fields[key]; isFixed && fixed != value {
				with.fail(key, "%s already says that this is %s; remove it", kind, fixed)
			} else if key == "to" && rule.name == (event.Receive{}).Name() && value != "" {
				with.fail(key, "only the sender's event has this; use sends")
			} else if key == "user" && rule.talker != "" && f.isAnotherUser(rule.talker, value) {
				with.fail(key, "hears already says that this is %s; remove it", rule.talker)
			}
			rule.fields[key] = value
			rule.action += fmt.Sprintf(" with %s %s", key, with.node(key).Value)
		}
	}
	readCount(f, &rule)
	return rule
}

func readCount(f fields, rule *eventRule) {
	number := func(text string) (int, error) {
		n, err := yamlfile.Int(text, 0, math.MaxInt32)
		return int(n), err
	}
	if counts := f.list("count"); len(counts) == 1 || len(counts) == 2 {
		readNode(f, "count", counts[0], &rule.atLeast, number)
		readNode(f, "count", counts[len(counts)-1], &rule.atMost, number)
		if rule.atLeast > rule.atMost {
			f.fail("count", "%d is above %d; put the smaller number first", rule.atLeast, rule.atMost)
		}
	} else if f.has("count") {
		f.fail("count", "this takes a number or two, like 3 or [1, 4]")
	}
	var never bool
	if read(f, "never", &never, yamlfile.Bool); never {
		rule.atLeast, rule.atMost = 0, 0
	}
}
