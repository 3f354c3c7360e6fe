package released

import (
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"mcpttd/internal/daemon"
	"mcpttd/internal/e2e/testbed"
	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/terminal/event"
)

var (
	commandList = regexp.MustCompile(`(?s)Available Commands:\n(.*?)\n\n`)
	// The groups are a flag's short form, its name, its argument and its default.
	flagLine = regexp.MustCompile(`(?m)^ +(?:(-\w), )?(--[\w-]+)( \S+)?  .*?(?:\(default (.*)\))?$`)
)

// commandsOf walks the help of a command and of all below it.
func commandsOf(bed *testbed.Bed, path ...string) facts {
	name, help := strings.Join(path, " "), bed.Run(append(slices.Clone(path), "--help")...).Expect(0)
	found := facts{"mcpttd " + name: ""}
	for _, flag := range flagLine.FindAllStringSubmatch(help, -1) {
		found[name+" "+flag[2]] = "takes a value: " + strconv.FormatBool(flag[3] != "") + "; default: " + flag[4]
		if flag[1] != "" {
			found[name+" "+flag[1]] = flag[2]
		}
	}
	if list := commandList.FindStringSubmatch(help); list != nil {
		for line := range strings.Lines(list[1]) {
			maps.Copy(found, commandsOf(bed, append(slices.Clone(path), strings.Fields(line)[0])...))
		}
	}
	return found
}

func TestEveryCommandAndFlagIsStillThere(t *testing.T) {
	eachRelease(t, func(t *testing.T, p pair) {
		old := commandsOf(p.old)
		if !strings.HasSuffix(old["say --timeout"], "1m0s") || old["config show -c"] != "--config" {
			t.Fatalf("the help was misread as %v", old)
		}
		wantKept(t, "commands", old, commandsOf(p.today))
	})
}

func TestExitCodesAreTheSame(t *testing.T) {
	codesOf := func(bed *testbed.Bed) facts {
		talker, listener := bed.Node("alice", "--set=group.queueing=false"), bed.Node("bob")
		defer talker.Stop()
		defer listener.Stop()
		talker.Talk()
		codes := facts{}
		for _, command := range []string{"status", "replay now", "call start", "ptt press --wait", "wait queued --timeout=10ms"} {
			codes[command] = strconv.Itoa(listener.Run(strings.Fields(command)...).Wait())
		}
		return codes
	}
	eachRelease(t, func(t *testing.T, p pair) { wantKept(t, "exit codes", codesOf(p.old), codesOf(p.today)) })
}

func TestEverySettingIsStillThereWithItsDefault(t *testing.T) {
	eachRelease(t, func(t *testing.T, p pair) {
		p.wantSameAnswer(t, "config", "show")
		for _, bed := range []*testbed.Bed{p.old, p.today} {
			bed.Env = append(slices.Clone(bed.Env), "MCPTTD_GROUP_ID=ops", "MCPTTD_SIDELINK_PERIOD=80ms")
		}
		p.wantSameAnswer(t, "config", "show")
	})
}

var quoted = regexp.MustCompile("`([^`]+)`")

// manualTable returns the quoted names in each cell of a table of the release's API page.
func (p pair) manualTable(t *testing.T, header string) (rows [][][]string) {
	t.Helper()
	_, table, found := strings.Cut(read(filepath.Join(p.tree, "docs/api.md")), "\n| "+header+" |")
	if !found {
		t.Fatalf("the release's manual has no table of each %s", header)
	}
	table, _, _ = strings.Cut(table, "\n\n")
	for _, line := range strings.Split(table, "\n")[2:] {
		var row [][]string
		for _, cell := range strings.Split(line, "|")[1:] {
			var names []string
			for _, match := range quoted.FindAllStringSubmatch(cell, -1) {
				names = append(names, match[1])
			}
			row = append(row, names)
		}
		rows = append(rows, row)
	}
	return rows
}

// routes reads rows such as "POST /v1/call/accept", "reject", "end".
func (p pair) routes(t *testing.T) (routes []string) {
	t.Helper()
	for _, row := range p.manualTable(t, "Route") {
		first := row[0][0]
		routes = append(routes, first)
		for _, sibling := range row[0][1:] {
			routes = append(routes, first[:strings.LastIndex(first, "/")+1]+sibling)
		}
	}
	return routes
}

func TestEveryRouteStillAnswersTheSameWay(t *testing.T) {
	answersOf := func(t *testing.T, bed *testbed.Bed, routes []string) facts {
		node := bed.Node("alice")
		defer node.Stop()
		answers := facts{}
		for _, route := range routes {
			method, path, _ := strings.Cut(route, " ")
			// The time limit is for the routes that stream, or hold PTT.
			curl := testkit.Start(t, testkit.Here(t).Command("curl", "--silent", "--max-time", "2", "--noproxy", "*",
				"--output", bed.Path("answer"), "--write-out", "%{http_code}", "--unix-socket", node.Socket,
				"--request", method, "http://mcpttd"+path))
			curl.Wait()
			if answers[route] = curl.Stdout.String(); answers[route] == "404" {
				t.Errorf("there is no route %s", route)
			}
		}
		return answers
	}
	eachRelease(t, func(t *testing.T, p pair) {
		testkit.Need(t, "curl")
		wantKept(t, "routes", answersOf(t, p.old, p.routes(t)), answersOf(t, p.today, p.routes(t)))
	})
}

var listIndex = regexp.MustCompile(`\[\d+\]`)

// shapeOf gives the type of each field in a JSON text.
func shapeOf(t *testing.T, text string) facts {
	t.Helper()
	shape := facts{}
	for path, value := range valuesOf(t, text) {
		shape[listIndex.ReplaceAllString(path, "[]")] = strings.Fields(value)[0]
	}
	return shape
}

// statusFieldsOf brings daemons into the states that show every field.
func statusFieldsOf(t *testing.T, bed *testbed.Bed) facts {
	t.Helper()
	host := testkit.NewHost(t)
	alice := bed.NodeOn(host, "alice", announced, "--set=user.organization=rescue")
	bob := bed.NodeOn(host, "bob", announced)
	client := bed.NodeOn(host, "client", "--server=127.0.0.1:20010")
	client.AwaitFault("server")
	alice.Do("alert", "raise")
	alice.Do("ptt", "press", "--emergency", "--wait")
	bob.Await("hears alice and her alert", func(s daemon.Status) bool { return s.Talker.Name() == "alice" && len(s.Alerts) == 1 })
	alice.Await("has an answer to her alert", func(s daemon.Status) bool { return len(s.Alerts[0].AcknowledgedBy) == 1 })
	fields := facts{}
	nodes := []*testbed.Node{alice, bob, client}
	for _, node := range nodes {
		maps.Copy(fields, shapeOf(t, node.Do("status", "--json")))
	}
	for _, node := range nodes {
		node.Stop()
	}
	return fields
}

func TestEveryStatusFieldIsStillThere(t *testing.T) {
	eachRelease(t, func(t *testing.T, p pair) {
		old := statusFieldsOf(t, p.old)
		for _, row := range p.manualTable(t, "Field") {
			for _, field := range row[0] {
				if !slices.ContainsFunc(slices.Collect(maps.Keys(old)), func(path string) bool { return strings.HasPrefix(path, "."+field) }) {
					t.Errorf("this test does not bring out the field %s", field)
				}
			}
		}
		wantKept(t, "status", old, statusFieldsOf(t, p.today))
	})
}

// eventFieldsOf gives the fields of every kind of event that the scenarios cause.
func eventFieldsOf(t *testing.T, bed *testbed.Bed, scenarios []string) facts {
	t.Helper()
	fields := facts{}
	for _, scenario := range scenarios {
		bed.Run("sim", scenario, "--events=run.jsonl").Expect(0)
		for line := range strings.Lines(read(bed.Path("run.jsonl"))) {
			name := recordOf(t, line).Event.Name()
			for path, kind := range shapeOf(t, line) {
				fields[name+path] = kind
			}
		}
	}
	return fields
}

func TestEveryEventIsStillThere(t *testing.T) {
	eachRelease(t, func(t *testing.T, p pair) {
		scenarios := p.files(t, "configs/scenarios/*.yaml")
		wantKept(t, "events", eventFieldsOf(t, p.old, scenarios), eventFieldsOf(t, p.today, scenarios))

		// The manual also has the events that no scenario causes.
		for _, row := range p.manualTable(t, "Event") {
			var fields []string
			for _, name := range row[0] {
				if !slices.Contains(event.Names(), name) {
					t.Fatalf("the event %s has gone", name)
				}
				fields = append(fields, event.FieldNames(name)...)
			}
			for _, field := range row[1] {
				if !slices.Contains(fields, field) {
					t.Errorf("the field %s of %v has gone", field, row[0])
				}
			}
		}
	})
}

// metricsOf gives every series of a client and of a server, and the type of each metric.
func metricsOf(t *testing.T, bed *testbed.Bed) facts {
	t.Helper()
	host := testkit.NewHost(t)
	addresses := map[string]string{"server": "127.0.0.1:9465", "daemon": "127.0.0.1:9466"}
	bed.RunOn(host, "server", "--group="+bed.Group, "--set=server.open=true", "--set=metrics.address="+addresses["server"])
	node := bed.NodeOn(host, "alice", "--server=127.0.0.1:20010", "--set=metrics.address="+addresses["daemon"])
	defer node.Stop()
	node.AwaitState(floorctl.Silence)
	metrics := facts{}
	for who, address := range addresses {
		page := testkit.Start(t, host.Command("curl", "--silent", "--fail", "--noproxy", "*", "http://"+address+"/metrics")).Expect(0)
		for line := range strings.Lines(page) {
			switch words := strings.Fields(line); {
			case strings.HasPrefix(line, "# TYPE mcpttd_"):
				metrics[who+": the type of "+words[2]] = words[3]
			case strings.HasPrefix(line, "mcpttd_"):
				metrics[who+": "+words[0]] = ""
			}
		}
	}
	return metrics
}

func TestEveryMetricIsStillThere(t *testing.T) {
	eachRelease(t, func(t *testing.T, p pair) {
		testkit.Need(t, "curl")
		wantKept(t, "metrics", metricsOf(t, p.old), metricsOf(t, p.today))
	})
}
