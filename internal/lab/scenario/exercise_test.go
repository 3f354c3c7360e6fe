package scenario_test

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"mcpttd/internal/config/yamlfile"
	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/lab/scenario"
	"mcpttd/internal/lab/sim"
	"mcpttd/internal/lab/timeline"
)

func check(t *testing.T, text string) []scenario.Verdict {
	t.Helper()
	s := testkit.Must(scenario.FromYAML("../../rtpmedia/speech/f.yaml", testkit.Must(yamlfile.Parse([]byte(text))), scenario.Options{}))
	return s.Check(testkit.Must(sim.Run(s, 1, sim.Options{})).Timeline)
}

// wantOutcomes plays a run with each expectation, and wants what the letter before it says: passed, failed or unchecked.
func wantOutcomes(t *testing.T, run string, expectations ...string) {
	t.Helper()
	run += "\nexpect:\n"
	for _, e := range expectations {
		run += "  - " + e[2:] + "\n"
	}
	verdicts := check(t, run)
	if len(verdicts) != len(expectations) {
		t.Fatalf("the verdicts are %+v", verdicts)
	}
	for i, v := range verdicts {
		if v.Outcome[0] != expectations[i][0] {
			t.Errorf("%s has %s: %s", expectations[i], v.Outcome, v.Happened)
		}
	}
}

func TestEachLinkAndDirectionHasItsOwnConditions(t *testing.T) {
	wantOutcomes(t, `
duration: 50s
nodes: [alice, bob, carol]
links: [{from: alice, to: bob, loss: 20%, delay: 300ms}]
settings: {audio: {redundancy: off}}
steps:
  - {at: 1s, node: alice, do: press, for: 20s}
  - {at: 25s, node: bob, do: press, for: 20s}
  - {at: 35s, link: {to: carol, loss: 50%}}
  - {at: 40s, link: {delay: 100ms}}`,
		"p {node: bob, max_loss: 24%}", "f {node: bob, max_loss: 16%}",
		"p {node: bob, max_delay: 400ms}", "f {node: bob, max_delay: 335ms}",
		"p {node: bob, max_network_delay: 300ms}", "f {node: bob, max_network_delay: 299ms}",
		"f {node: bob, max_first_voice: 400ms}", "p {node: carol, max_first_voice: 121ms}",
		"p {node: carol, from: alice, max_loss: 0%}", "p {node: alice, max_loss: 0%}",
		"p {node: alice, max_delay: 38ms, between: [0s, 39s]}", "f {node: alice, max_delay: 130ms, between: [41s, 45s]}",
		"p {node: carol, max_loss: 0%, between: [0s, 34.5s]}", "f {node: carol, max_loss: 40%, between: [41s, 45s]}",
		"f {node: all, max_loss: 5%}", "f {min_delivered: 100%}", "p {node: alice, min_delivered: 100%}",
		// Nothing to measure is no pass.
		"f {node: bob, max_loss: 100%, between: [22s, 24s]}", "f {node: bob, min_intelligibility: 0}",
	)
}

func TestRangeGivesHiddenTerminals(t *testing.T) {
	wantOutcomes(t, `
duration: 20s
link: {range: 0.3km}
nodes: {west: {position: [-200, 0]}, middle: {position: [0, 0]}, east: {position: [200m, 0]}}
steps:
  - {at: 1s, node: west, do: press, for: 3s}
  - {at: 2s, node: east, do: press, for: 2s}
  - {at: 5s, node: east, do: move, to: [-100, 0], for: 3s}
  - {at: 9s, node: west, do: press, for: 10s}
  - {at: 12s, node: east, do: move, to: [50, 0]}`,
		"f {max_overlap: 1s}", "p {node: east, hears: west, never: true, between: [0s, 5s]}", "u {node: east, max_delay: 1s, between: [0s, 5s]}",
		"p {node: middle, from: west, max_loss: 0%, between: [9s, 20s]}", "p {node: east, max_loss: 0%, between: [9s, 11.5s]}",
		// 250 m is half way through the fading.
		"p {node: east, max_loss: 58%, between: [12.5s, 20s]}", "f {node: east, max_loss: 42%, between: [12.5s, 20s]}",
	)
}

func TestAMoveTakesThePlaceOfOneUnderWay(t *testing.T) {
	s := testkit.Must(parse(`{duration: 30s, nodes: {a: {position: [0, 0]}}, steps: [
		{at: 5s, node: a, do: move, to: [0, 100], for: 10s}, {at: 0s, node: a, do: move, to: [100, 0], for: 10s}]}`))
	for at, want := range map[time.Duration]scenario.Point{0: {}, 5: {X: 50}, 10: {X: 25, Y: 50}, 20: {Y: 100}} {
		if got := s.Plan(1).Tracks[0].At(at * time.Second); got != want {
			t.Errorf("at %d s it is at %v, want %v", at, got, want)
		}
	}
}

func TestTrafficRepeatsAtRandom(t *testing.T) {
	s := testkit.Must(parse("{duration: 90s, nodes: [a], steps: [{at: 1s, every: [5s, 15s], until: 60s, node: a, do: press, for: [1s, 4s]}]}"))
	counts := map[int]bool{}
	for seed := range uint64(30) {
		cues := s.Plan(seed).Cues
		counts[len(cues)] = true
		for i := 0; i < len(cues); i += 2 {
			held := cues[i+1].At - cues[i].At
			gapIsWrong := i > 0 && (cues[i].At-cues[i-2].At < 5*time.Second || cues[i].At-cues[i-2].At > 15*time.Second)
			if held < time.Second || held > 4*time.Second || cues[i].At >= time.Minute || gapIsWrong {
				t.Fatalf("seed %d: %v", seed, cues)
			}
		}
	}
	if len(counts) < 3 {
		t.Errorf("the numbers of cues are only %v", counts)
	}
}

func TestIntelligibilityFollowsWhatWasPlayed(t *testing.T) {
	wantOutcomes(t, `
duration: 6s
nodes: [alice, clean, lossy, late, deaf]
settings: {audio: {redundancy: off}}
links: [{to: lossy, loss: 40%, burst: 4}, {to: deaf, loss: 100%}]
steps:
  - {at: 1s, node: alice, do: say, file: alice.wav}
  - {at: 0s, drop: {to: late, what: voice, for: 2.5s}}`,
		"p {node: clean, min_intelligibility: 0.93}", "f {node: lossy, min_intelligibility: 0.8}", "p {node: lossy, min_intelligibility: 0.3}",
		// It has the second half, which is clear.
		"p {node: late, min_intelligibility: 0.45}", "f {node: late, min_intelligibility: 0.55}", "f {node: deaf, min_intelligibility: 0.01}",
	)
}

func TestAccessCanBeLimitedApartFromTheQueue(t *testing.T) {
	wantOutcomes(t, "duration: 5s\nnodes: [a, b]\nsteps: [{at: 1s, node: a, do: press, for: 2s}, {at: 2s, node: b, do: press, for: 2s}]",
		"f {max_access: 300ms}", "p {max_access: 300ms, queued: false}", "f {max_access: 100ms, queued: false}", "f {node: b, max_access: 9s, queued: false}")
}

func TestARefusedStepFailsUnlessItIsExpected(t *testing.T) {
	const run = `duration: 5s
nodes: [alice, bob]
steps:
  - {at: 1s, node: alice, do: call_start, to: bob}
  - {at: 2s, node: bob, do: stop}
  - {at: 3s, node: bob, do: press}
  - {at: 4s, node: all, do: press}
`
	if v := check(t, run); len(v) != 2 || v[0].Line != 4 || v[1].Line != 6 || v[0].Outcome != scenario.Failed || !strings.Contains(v[1].Happened, "is off") {
		t.Errorf("the verdicts are %+v", v)
	}
	wantOutcomes(t, run, "p {node: alice, event: refused, with: {action: call_start}}", "p {node: bob, event: refused}")
}

func TestAStepThatRepeatsMustBeCarriedOutAtLeastOnce(t *testing.T) {
	const run = `duration: 9s
nodes: [alice, bob]
steps:
  - {at: 2s, node: [alice, bob], do: stop, for: 4s}
  - {at: 1s, every: 2s, node: alice, do: press, for: 500ms}
  - {at: 3s, every: 1s, until: 5s, node: bob, do: press, for: 500ms}
`
	v := check(t, run)
	if len(v) == 0 || slices.ContainsFunc(v, func(v scenario.Verdict) bool { return v.Line != 6 || v.Outcome != scenario.Failed }) {
		t.Errorf("the verdicts are %+v", v)
	}
}

func TestAValueThatCanNeverOccurIsRefused(t *testing.T) {
	for line, want := range map[string]string{
		"expect: [{node: a, event: denied, with: {reason: busy}}]":                `"busy" is not one of`,
		"expect: [{node: a, event: denied, with: {reason: preempted}}]":           `"preempted" is not one of`,
		"expect: [{node: a, sends: floor_request, with: {message: floor_taken}}]": "already says",
		"expect: [{node: a, event: call, with: {state: up}}]":                     `"up" is not one of`,
		"expect: [{node: a, event: state, with: {to: talking}}]":                  `"talking" is not one of`,
		"expect: [{node: a, event: tone, with: {tone: beep}}]":                    `"beep" is not one of`,
		"expect: [{node: a, event: fault, with: {code: mic}}]":                    `"mic" is not one of`,
		"expect: [{node: a, event: timeout, with: {timer: T201}}]":                `"T201" is not one of`,
		"expect: [{node: a, event: voice_start, with: {user: B}}]":                "did you mean b?",
		"expect: [{node: a, event: heard_by, with: {users: '[bo]'}}]":             "did you mean b?",
		"expect: [{node: a, event: voice_end, with: {lost: '>0'}}]":               "max_loss",
		"expect: [{node: a, sends: floor_request, with: {priority: 300}}]":        "from 0 to 255",
		"expect: [{node: a, event: granted, with: {access_ms: 120ms}}]":           "is not a number",
		"expect: [{node: a, event: denied, with: {retrying: maybe}}]":             "maybe",
		"expect: [{node: a, event: granted, count: [3, 1]}]":                      "smaller number first",
		"expect: [{node: a, hears: a, never: true}]":                              "does not hear itself",
		"expect: [{node: a, hears: b, never: true, with: {user: a}}]":             "already says",
		"expect: [{from: [], max_loss: 5%}]":                                      "this is empty",
		"expect: [{node: a, max_loss: 5}]":                                        "write it like 0.1 or 10%",
		"link: {range: 300m}":                                                     "needs to know where a is",
		"links: [{from: a, to: a, loss: 1%}]":                                     "nothing to itself",
		"links: [{from: a}]":                                                      "changes nothing",
		"steps: [{at: 1s, node: a, do: move, to: [1, 2]}]":                        "nowhere to move from",
		"steps: [{at: 1s, node: a, do: press, until: 3s}]":                        "every",
		"steps: [{at: 1s, node: a, do: press, every: 0s}]":                        "above 0",
		"steps: [{at: 1s, node: a, do: press, every: 1us}]":                       "counting their repeats",
	} {
		if _, err := parse("duration: 5s\nnodes: [a, b]\n" + line); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %s", line, err, want)
		}
	}
}

func TestAValueMatchesHoweverItIsSpelt(t *testing.T) {
	wantOutcomes(t, "duration: 5s\nnodes: [a, b]\nsteps: [{at: 1s, node: a, do: press, type: emergency, for: 1s}]",
		"f {node: a, event: granted, with: {access_ms: 120.0}, never: true}", "f {node: b, event: voice_start, with: {call_type: Emergency}, never: true}",
		"p {node: a, event: heard_by, with: {users: '[b]', missed: '[]', uncertain: no}}")
}

func TestAWindowTakesLossPacketByPacket(t *testing.T) {
	wantOutcomes(t, "duration: 10s\nnodes: [a, b]\nsteps: [{at: 1s, node: a, do: press, for: 8s}, {at: 5s, drop: {what: voice, for: 500ms}}]",
		"p {max_loss: 0%, between: [0s, 5s]}", "p {max_loss: 0%, between: [5.5s, 9s]}", "f {max_loss: 0%, between: [5.45s, 9s]}",
		"f {max_loss: 99%, between: [5.1s, 5.4s]}", "p {max_delay: 40ms, between: [2s, 2.1s]}")
}

func TestABurstCountsForAsLongAsTheListenerRuns(t *testing.T) {
	wantOutcomes(t, `
duration: 12s
nodes: [a, lossy, clean, late]
links: [{to: lossy, loss: 50%}, {to: clean, delay: 500ms}]
steps:
  - {at: 1s, node: a, do: press, for: 10s}
  - {at: 8s, node: [lossy, clean], do: stop}
  - {at: 5s, node: late, do: start}`,
		"f {node: lossy, max_loss: 40%}", "p {node: clean, max_loss: 0%}", "f {node: clean, max_delay: 500ms}", "p {node: late, max_loss: 0%}")
}

func TestAPressThatIsNeverHeardIsTooLate(t *testing.T) {
	wantOutcomes(t, "duration: 9s\nnodes: [a, b]\nsteps: [{at: 1s, every: 3s, node: a, do: press, for: 1s}, {at: 3s, drop: {to: b}}]",
		"f {max_first_voice: 1s}", "p {max_first_voice: 1s, between: [0s, 3s]}")
}

func TestABurstMayOutlastItsSequenceNumbers(t *testing.T) {
	wantOutcomes(t, "duration: 25m\nsettings: {floor: {transmit_timeout: 1h}}\nnodes: [a, b]\nsteps: [{at: 1s, node: a, do: press, for: 24m}]",
		"p {max_loss: 0%}", "p {max_delay: 40ms}")
}

func TestAStepThatHidesAnotherIsWarnedOf(t *testing.T) {
	for second, warnings := range map[string]int{"3s, link: {delay: 9ms}": 1, "1s, link: {loss: 0}": 1, "3s, link: {loss: 0}": 0, "3s, link: {to: all, delay: 9ms}": 0} {
		s := testkit.Must(parse("{duration: 9s, nodes: [a, b], steps: [{at: 2s, link: {loss: 50%}}, {at: " + second + "}]}"))
		if len(s.Warnings) != warnings {
			t.Errorf("%s gives %q", second, s.Warnings)
		}
	}
}

func TestEachTalkerThatALimitNamesMustHaveTalked(t *testing.T) {
	wantOutcomes(t, "duration: 3s\nnodes: [a, b, c]\nsteps: [{at: 1s, node: a, do: press, for: 1s}]",
		"p {from: a, min_delivered: 100%}",
		"p {from: all, min_delivered: 100%}",
		"p {node: [all], from: [all], min_delivered: 100%}",
		"p {node: b, from: [a, b], max_loss: 1%}",
		"f {from: [a, b], min_delivered: 100%}",
		"f {node: c, from: [a, b], max_first_voice: 1s}",
	)
}

func TestAHandOverGapEndsWithATurnThatIsNotTaken(t *testing.T) {
	for again, want := range map[string]float64{"5s": 2000, "8s": 3000} {
		s := testkit.Must(parse(`{duration: 10s, nodes: [a, b], steps: [{at: 1s, node: a, do: press, for: 2s},
			{at: 1500ms, node: b, do: press, for: 1s}, {at: ` + again + `, node: b, do: press, for: 1s}]}`))
		got := timeline.Measure(testkit.Must(sim.Run(s, 1, sim.Options{})).Timeline).Figures()
		if math.Abs(float64(got.HandOver.Max)-want) > 50 {
			t.Errorf("with the next press at %s, the gap is %v", again, got.HandOver)
		}
	}
}

func TestStepsThatAreLeftOutAreNotedInEveryNumberOfTrials(t *testing.T) {
	s := testkit.Must(parse("{duration: 4s, nodes: [a, b], steps: [{at: 1s, node: all, do: stop}, {at: 2s, every: 1s, node: all, do: press, for: 200ms}]}"))
	if text := testkit.Must(sim.Trials(s, 1, 2)).Text(); !strings.Contains(text, "left out while their node was off: 4 in all") {
		t.Error(text)
	}
}

func TestASweptKeyThatLinksHidesIsWarnedOf(t *testing.T) {
	for links, warnings := range map[string]int{"{loss: 0}": 1, "{to: all, loss: 0}": 1, "{to: a, loss: 0}": 0, "{delay: 5ms}": 0} {
		file := testkit.Must(yamlfile.Parse([]byte("{duration: 9s, nodes: [a, b], links: [" + links + "]}")))
		if s := testkit.Must(scenario.FromYAML("f.yaml", file, scenario.Options{Swept: []string{"link.loss=9%"}})); len(s.Warnings) != warnings {
			t.Errorf("%s gives %q", links, s.Warnings)
		}
	}
}

func TestAPreemptionThroughAServerIsNoWaitForATurn(t *testing.T) {
	wantOutcomes(t, `
duration: 8s
nodes: {hub: {role: server}, a: {}, b: {}, p: {}}
steps:
  - {at: 1s, node: a, do: press, for: 3s}
  - {at: 1.5s, node: b, do: press, for: 6s}
  - {at: 1.9s, drop: {from: hub, to: a, for: 1s}}
  - {at: 2s, node: p, do: press, type: emergency, for: 2s}`,
		"f {max_access: 100ms, queued: false}",
		"p {max_access: 300ms, queued: false}",
		"f {node: b, from: p, max_first_voice: 100ms}",
		"p {node: b, from: p, max_first_voice: 300ms}",
	)
}
