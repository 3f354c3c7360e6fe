package scenario_test

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"mcpttd/internal/config/yamlfile"
	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/lab/scenario"
	"mcpttd/internal/lab/sim"
)

func parse(text string) (*scenario.Scenario, error) {
	root, err := yamlfile.Parse([]byte(text))
	if err != nil {
		return nil, err
	}
	return scenario.FromYAML("f.yaml", root, scenario.Options{SkipClips: true})
}

func TestEveryMistakeHasItsLineAndKey(t *testing.T) {
	_, err := parse(`duration: 5s
settings: {floor: {t201: 40}}
link: {loss: 10, jiter: 1ms}
nodes:
  alice: {ssrc: -1}
  bob: {}
steps:
  - {at: 1, node: alice, do: press}
  - {at: 9s, node: alise, do: shout}
  - {at: [2s, 1s], node: bob, do: release, file: x.wav}
  - {node: bob, do: say}
  - {at: 1s, drop: {what: grant}}
  - {at: 1s, partition: {groups: [[alice], [alice, bob]]}}
  - {at: 1s, node: bob}
expect:
  - {node: bob, state: talking}
  - {state: queued, at: 1s, between: [1s, 2s]}
  - {node: bob, event: denied, with: {reson: x}}
  - {node: bob, max_overlap: 0s}
`)
	want := []string{
		`2: floor.t201: 40 has no unit; write it as 40ms or 40s`,
		`3: link.jiter: unknown key; did you mean jitter?`,
		`3: link.loss: "10" is not a fraction from 0 to 1; write it like 0.1 or 10%`,
		`5: user.ssrc: "-1" is not a whole number from 0 to 4294967295`,
		`8: steps.at: 1 has no unit; write it as 1ms or 1s`,
		`9: steps.at: 9s is after the end, 5s; raise the duration`,
		`9: steps.do: "shout" is not one of press, release,`,
		`9: steps.node: there is no node "alise"; did you mean alice?`,
		`10: steps.at: 1s is before 2s; put the earlier time first`,
		`10: steps.file: this does not go with do: release; remove it, or give it an entry of its own`,
		`11: steps.at: this is missing; add it, like at: 1s`,
		`11: steps.file: this is missing; add it, like file: speech.wav`,
		`12: steps.drop.what: "grant" is not one of any, voice, floor_request,`,
		`13: steps.partition.groups: alice is in two groups; leave it in one`,
		`14: steps: this needs one of: do, drop, partition, link`,
		`16: expect.state: "talking" is not one of start_stop,`,
		`17: expect.at: this does not go with between; use one of them`,
		`17: expect.node: this is missing; add it, like node: alice`,
		`18: expect.with.reson: unknown key; did you mean reason?`,
		`19: expect.node: this does not go with max_overlap; remove it, or give it an entry of its own`,
	}
	got := strings.Split(strings.ReplaceAll(fmt.Sprint(err), "f.yaml:", ""), "\n")
	samePrefix := cmp.Comparer(func(a, b string) bool { return strings.HasPrefix(a, b) || strings.HasPrefix(b, a) })
	if diff := cmp.Diff(want, got, samePrefix); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

// Each kind of expectation can fail, and says what happened instead.
func TestAFailureSaysWhatHappened(t *testing.T) {
	const run = `
duration: 4s
settings: {floor: {profile: standard}}
nodes: [alice, bob, carol]
steps:
  - {at: 1s, node: alice, do: press, for: 1s}
  - {at: 1.5s, node: bob, do: press}
  - {at: 3s, node: carol, do: press}
  - {at: 3s, partition: {groups: [[carol]]}}
expect: `
	for expectation, want := range map[string]string{
		"{node: bob, state: has_permission, between: [1s, 1.6s]}": "bob is in has_permission between 1s and 1.6s: " +
			"bob was silence from 0.000s, has_no_permission from 1.121s, pending_request from 1.500s, queued from 1.502s",
		"{node: bob, state: queued, throughout: [1.6s, 3s]}": "bob stays in queued between 1.6s and 3s: " +
			"bob was queued from 1.502s, has_permission from 2.001s",
		"{node: bob, state: queued, never: true, at: 1.7s}": "bob is never in queued at 1.7s: bob was queued from 1.502s",
		"{node: alice, sends: floor_request, count: [1, 2]}": "alice sends floor_request 1 to 2 times: " +
			"it happened 3 times, at 1.000s, 1.040s, 1.080s",
		"{node: bob, receives: floor_deny}":               "bob receives floor_deny: it never happened",
		"{node: bob, event: queued, with: {position: 2}}": "bob has the event queued with position 2: it never happened",
		"{node: carol, hears: bob, between: [0s, 2s]}":    "carol starts to hear bob between 0s and 2s: it happened only at 2.002s",
		"{node: carol, hears: alice, never: true}":        "carol never starts to hear alice: it happened once, at 1.121s",
		"{talkers: [bob, alice, carol]}":                  "the talkers are bob, alice, carol: they were alice, bob, carol",
		"{node: alice, max_access: 119ms}":                "alice gets the floor within 119ms of a press: the longest took 120ms, from 1.000s",
		"{max_access: 1s, between: [3.5s, 4s]}":           "gets the floor within 1s of a press between 3.5s and 4s: no press got the floor",
		"{max_gap: 0s}":                                   "each hand-over takes at most 0s: the longest took 1ms, from 2.000s",
		"{max_overlap: 400ms, between: [3.5s, 4s]}":       "two talk at once for at most 400ms between 3.5s and 4s: they did for 500ms, from 3.500s",
	} {
		s := testkit.Must(parse(run + expectation))
		v := s.Check(testkit.Must(sim.Run(s, 1, sim.Options{})).Timeline)[0]
		if got := v.Expected + ": " + v.Happened; got != want || v.Outcome != scenario.Failed {
			t.Errorf("%s has %s:\n got %s\nwant %s", expectation, v.Outcome, got, want)
		}
	}
}

func TestRandomTimesStayInTheirWindow(t *testing.T) {
	s := testkit.Must(parse("{duration: 5s, nodes: [a], steps: [{at: [1s, 2s], node: a, do: press, for: 1s}]}"))
	seen := map[time.Duration]bool{}
	for seed := range uint64(50) {
		cues := s.Plan(seed).Cues
		if at := cues[0].At; at < time.Second || at >= 2*time.Second || cues[1].At != at+time.Second {
			t.Errorf("seed %d: %v", seed, cues)
		}
		seen[cues[0].At] = true
	}
	if len(seen) != 50 {
		t.Errorf("50 seeds gave %d times", len(seen))
	}
}

// FuzzScenario checks that whatever loads can also be played and judged.
func FuzzScenario(f *testing.F) {
	for _, name := range []string{"queue-position", "weak-two-talkers", "weak-trailing-voice", "simultaneous-presses"} {
		f.Add(string(testkit.Must(os.ReadFile("../../../configs/scenarios/" + name + ".yaml"))))
	}
	f.Fuzz(func(t *testing.T, text string) {
		s, err := parse(text)
		if err != nil || s.Duration > 20*time.Second || len(s.Nodes) > 10 {
			return
		}
		// Only a file that the settings name can be missing now.
		if result, err := sim.Run(s, 1, sim.Options{}); err == nil {
			for _, v := range s.Check(result.Timeline) {
				if v.Expected == "" || v.Happened == "" {
					t.Errorf("the verdict is %+v", v)
				}
			}
		}
	})
}
