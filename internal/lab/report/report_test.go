package report

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"mcpttd/internal/config/yamlfile"
	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/lab/scenario"
	"mcpttd/internal/lab/sim"
	"mcpttd/internal/lab/timeline"
	"mcpttd/internal/terminal/event"
)

const ms = time.Millisecond

const handOver = `
duration: 4s
nodes: [alice, bob, carol]
steps:
  - {at: 1s, node: alice, do: press, for: 1s}
  - {at: 1s, drop: {to: carol, for: 50ms}}
  - {at: 1.5s, node: bob, do: press, for: 1.5s}
  - {at: 2.5s, drop: {to: carol, what: voice, for: 100ms}}
expect:
  - {talkers: [alice, bob]}
  - {max_overlap: 0s}
  - {node: carol, hears: alice, between: [1.11s, 1.13s]}
  - {node: carol, state: silence, at: 3.5s}
`

func play(text string) (*scenario.Scenario, []event.Record) {
	s := testkit.Must(scenario.FromYAML("f.yaml", testkit.Must(yamlfile.Parse([]byte(text))), scenario.Options{}))
	return s, slices.Collect(testkit.Must(sim.Run(s, 1, sim.Options{})).Records())
}

// logOf returns a node's log as if its clock were ahead.
func logOf(t testing.TB, records []event.Record, node string, ahead time.Duration) string {
	t.Helper()
	var own []event.Record
	for _, r := range records {
		if r.Node == node {
			r.Elapsed += ahead
			r.Time = time.Unix(1e9, 0).Add(r.Elapsed)
			own = append(own, r)
		}
	}
	var log strings.Builder
	if err := event.WriteAll(&log, slices.Values(own)); err != nil {
		t.Fatal(err)
	}
	return log.String()
}

func merge(s *scenario.Scenario, files ...string) *Report {
	var logs Logs
	for _, file := range files {
		logs.read("log", strings.NewReader(file))
	}
	return Merge(s, logs)
}

func TestLossOnEachLink(t *testing.T) {
	s, records := play(handOver)
	want := []timeline.Link{
		{From: "alice", To: "bob", Messages: 6, Voice: 45},
		{From: "alice", To: "carol", Messages: 6, MessagesLost: 2, Voice: 45},
		{From: "bob", To: "alice", Messages: 4, Voice: 50},
		{From: "bob", To: "carol", Messages: 4, Voice: 50, VoiceLost: 5},
	}
	if diff := cmp.Diff(want, Merge(s, Logs{Records: records}).Links, cmpopts.IgnoreFields(timeline.Link{}, "VoiceFigures", "Samples")); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestClockOffsetsAreFoundAndRemoved(t *testing.T) {
	s, records := play(handOver)
	r := merge(s, logOf(t, records, "alice", 0), logOf(t, records, "bob", -700*ms), logOf(t, records, "carol", time.Hour))
	// Carol only listens, so the link's delay cannot be told from her clock.
	for i, want := range []Node{{"alice", 0, 0, BothWays, nil}, {"bob", 0, -700, BothWays, nil}, {"carol", 0, 3_600_001, OneWay, nil}} {
		if want.Events, want.ClockDoubt = r.Nodes[i].Events, r.Nodes[i].ClockDoubt; r.Nodes[i] != want {
			t.Errorf("got %+v, want %+v", r.Nodes[i], want)
		}
	}
	if !r.Passed || r.HandOver.Max != 1 {
		t.Error(r.Text())
	}
}

func outcomes(r *Report) (all []scenario.Outcome) {
	for _, v := range r.Expectations {
		all = append(all, v.Outcome)
	}
	return all
}

func TestAMissingOrCutOffLogIsReported(t *testing.T) {
	const passed, unchecked = scenario.Passed, scenario.Unchecked
	s, records := play(handOver)
	alice, bob, carol := logOf(t, records, "alice", 0), logOf(t, records, "bob", 0), logOf(t, records, "carol", 0)

	missing := merge(s, alice, bob)
	if !slices.Equal(outcomes(missing), []scenario.Outcome{passed, passed, unchecked, unchecked}) ||
		missing.Passed || !strings.Contains(missing.Text(), "the log of carol is missing") {
		t.Error(missing.Text())
	}
	carol, _, _ = strings.Cut(carol, "floor_granted")
	cut := merge(s, alice, "\ufeff"+strings.ReplaceAll(bob, "\n", "\r\n"), carol)
	if !slices.Equal(outcomes(cut), []scenario.Outcome{passed, passed, passed, unchecked}) || len(cut.Notes) != 2 ||
		!strings.Contains(cut.Text(), "the log of carol is cut off at 1.502s") {
		t.Error(cut.Text())
	}
}

func TestNamesStayText(t *testing.T) {
	const evil = `<script>alert("x")</script>]]>&`
	s, records := play(strings.ReplaceAll(handOver, "carol", "'"+evil+"'") + "  - {talkers: []}\nname: \"</title><script>\\e[2J\"")
	r := Merge(s, Logs{Records: records})

	var junit bytes.Buffer
	if err := r.WriteJUnit(&junit); err != nil {
		t.Fatal(err)
	}
	var parsed struct {
		Suite junitSuite `xml:"testsuite"`
	}
	if err := xml.Unmarshal(junit.Bytes(), &parsed); err != nil || parsed.Suite.Failures != 1 || !strings.HasPrefix(parsed.Suite.Cases[2].Name, evil) {
		t.Errorf("%v:\n%s", err, &junit)
	}
	if strings.Contains(r.Text(), "\x1b") {
		t.Error("the text has an escape code")
	}
}

// FuzzLogs checks that any logs make a report in every format.
func FuzzLogs(f *testing.F) {
	s, records := play(handOver)
	f.Add(logOf(f, records, "alice", 0), logOf(f, records, "bob", ms))
	f.Fuzz(func(t *testing.T, a, b string) {
		r := merge(s, a, b)
		if err := errors.Join(r.WriteCSV(io.Discard, ""), r.WriteJUnit(io.Discard)); err != nil || !strings.HasSuffix(r.Text(), r.Tally()+"\n") {
			t.Error(err, r.Text())
		}
	})
}

func TestDelayIsNotTakenForAClockError(t *testing.T) {
	s, records := play(handOver + "  - {node: bob, max_delay: 150ms}\nlinks: [{from: alice, to: bob, delay: 300ms}]")
	r := merge(s, logOf(t, records, "alice", 0), logOf(t, records, "bob", 0), logOf(t, records, "carol", 0))
	if last := r.Expectations[len(r.Expectations)-1]; r.Nodes[1].ClockOffset != 0 || last.Outcome != scenario.Failed || r.Links[0].Delay.Min < 336 {
		t.Error(r.Text())
	}
	two := merge(nil, logOf(t, records, "alice", 0), logOf(t, records, "bob", 0))
	if !strings.Contains(two.Text(), "packets take 301ms from alice to bob and back") || *two.Nodes[1].ClockDoubt != 300 {
		t.Error(two.Text())
	}
}

func TestLogsOfAnotherRunFail(t *testing.T) {
	s, records := play(handOver)
	other := slices.Collect(testkit.Must(sim.Run(s, 2, sim.Options{})).Records())
	_, otherSteps := play(strings.Replace(handOver, "for: 1s", "for: 2s", 1))
	withoutRun := func(log string) string { return log[strings.Index(log, "\n")+1:] }
	alice, bob, carol := logOf(t, records, "alice", 0), logOf(t, records, "bob", 0), logOf(t, records, "carol", 0)
	for want, last := range map[string][]string{
		"seed 2":                  {logOf(t, other, "carol", 0)},
		"other nodes or steps":    {logOf(t, otherSteps, "carol", 0)},
		"two logs of carol":       {carol, carol},
		"heard another run of":    {withoutRun(logOf(t, other, "carol", 0))},
		"from 24h0m0s later than": {strings.ReplaceAll(withoutRun(logOf(t, other, "carol", 0)), "2001-09-09", "2001-09-10")},
	} {
		if r := merge(s, append([]string{alice, bob}, last...)...); r.Passed || !strings.Contains(r.Text(), want) || len(r.Links) > 0 {
			t.Errorf("want %q in:\n%s", want, r.Text())
		}
	}
	// A wrong date is no other run, if the node has heard the others.
	if r := merge(s, alice, bob, strings.ReplaceAll(carol, "2001-09-09", "1999-01-01")); !r.Passed {
		t.Error(r.Text())
	}
}

func TestEveryNodeMustPlayTheSameConditionsAtTheSameTime(t *testing.T) {
	s, records := play(handOver)
	alice, bob := logOf(t, records, "alice", 0), logOf(t, records, "bob", 0)
	lossy, other := play("link: {loss: 1%}" + handOver)
	for want, carol := range map[string]string{
		"different conditions": logOf(t, other, "carol", 0),
		"--real-links":         strings.Replace(logOf(t, records, "carol", 0), `"seed":1`, `"seed":1,"real_links":true`, 1),
	} {
		if r := merge(s, alice, bob, carol); r.Passed || !strings.Contains(r.Text(), want) {
			t.Errorf("want %q:\n%s", want, r.Text())
		}
	}
	if r := merge(lossy, alice, bob, logOf(t, records, "carol", 0)); !strings.Contains(r.Text(), "other link conditions than the scenario") {
		t.Error(r.Text())
	}

	// Bob's clock is 4 s slow, so he starts after the first burst.
	const twoBursts = `
duration: 8s
nodes: [alice, bob]
expect: [{node: bob, min_delivered: 100%}]
steps:
  - {at: 1s, node: alice, do: press, for: 1s}
  - {at: 5s, node: alice, do: press, for: 1s}
`
	s, _ = play(twoBursts)
	_, records = play(twoBursts + "  - {at: 4s, node: bob, do: start}")
	for i, r := range records {
		if run, ok := r.Event.(event.Run); ok {
			run.Script = s.Script()
			if records[i].Event = run; r.Node == "bob" {
				records[i].Elapsed = 4 * time.Second
			}
		}
	}
	if r := merge(s, logOf(t, records, "alice", 0), logOf(t, records, "bob", -4*time.Second)); r.Passed || !strings.Contains(r.Text(), "bob was not playing") {
		t.Error(r.Text())
	}
}

func TestLogsAreReadAsToolsRewriteThem(t *testing.T) {
	_, records := play(handOver)
	log := logOf(t, records, "alice", 0)
	array := "[" + strings.ReplaceAll(strings.TrimSpace(log), "\n", ",\n") + "]"
	var indented bytes.Buffer
	if err := json.Indent(&indented, []byte(array), "", "  "); err != nil {
		t.Fatal(err)
	}
	want := merge(nil, log).Text()
	for name, rewritten := range map[string]string{
		"an array": array, "an indented array": indented.String(), "CR": strings.ReplaceAll(log, "\n", "\r"),
		"indented objects": strings.ReplaceAll(log, `{"time"`, "{\n \"time\""),
		"floats":           regexp.MustCompile(`(":\d+)([,}])`).ReplaceAllString(log, "$1.0$2"),
	} {
		if got := merge(nil, rewritten).Text(); got != want {
			t.Errorf("%s:\n%s", name, got)
		}
	}
}

func TestADamagedLineLeavesANeverUnchecked(t *testing.T) {
	s, records := play(handOver + "  - {node: bob, event: queued, never: true}")
	r := merge(s, logOf(t, records, "alice", 0), strings.ReplaceAll(logOf(t, records, "bob", 0), `"event":"queued"`, `"event":`), logOf(t, records, "carol", 0))
	if r.Expectations[4].Outcome != scenario.Unchecked {
		t.Error(r.Text())
	}
}

func TestALogWithoutItsStartLeavesANeverUnchecked(t *testing.T) {
	s, records := play(handOver + "  - {node: bob, event: queued, never: true}")
	_, bob, _ := strings.Cut(logOf(t, records, "bob", 0), `"position":1}`+"\n"+`{"time":"2001-09-09T01:46:42`)
	r := merge(s, logOf(t, records, "alice", 0), `{"time":"2001-09-09T01:46:42`+bob, logOf(t, records, "carol", 0))
	if r.Expectations[4].Outcome != scenario.Unchecked || !strings.Contains(r.Text(), "the log of bob lacks its start") {
		t.Error(r.Text())
	}
}

func TestADelayThatRestsOnAWrongClockIsUnchecked(t *testing.T) {
	s, records := play(handOver + "  - {node: carol, max_delay: 100ms}")
	for ahead, want := range map[time.Duration]scenario.Outcome{0: scenario.Passed, time.Hour: scenario.Unchecked} {
		r := merge(s, logOf(t, records, "alice", 0), logOf(t, records, "bob", 0), logOf(t, records, "carol", ahead))
		if v := r.Expectations[4]; v.Outcome != want || !strings.Contains(v.Happened, "if the clocks are right") {
			t.Errorf("with a clock %v ahead: %+v", ahead, v)
		}
	}
}

func TestSettingsThatWereNotTheScenariosAreNamed(t *testing.T) {
	s, records := play(handOver)
	_, other := play("settings: {floor: {profile: standard}, sidelink: {ttl: 3}}" + handOver)
	alice, bob := logOf(t, records, "alice", 0), logOf(t, records, "bob", 0)
	if r := merge(s, alice, bob, logOf(t, records, "carol", 0)); len(r.Notes) > 0 {
		t.Errorf("the notes are %q", r.Notes)
	}
	const want = "carol played with floor.profile=standard, but the scenario now has the defaults"
	if r := merge(s, alice, bob, logOf(t, other, "carol", 0)); !slices.Contains(r.Notes, want) {
		t.Errorf("the notes are %q", r.Notes)
	}
}
