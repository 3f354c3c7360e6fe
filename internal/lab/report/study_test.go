package report

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"mcpttd/internal/config/yamlfile"
	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/lab/scenario"
	"mcpttd/internal/lab/sim"
	"mcpttd/internal/lab/timeline"
)

const lossy = `{duration: 12s, nodes: [alice, bob], steps: [{at: 1s, node: alice, do: press, for: 10s}], expect: [{node: bob, max_loss: 10%}]}`

func parseWith(text string, overrides ...string) *scenario.Scenario {
	return testkit.Must(scenario.FromYAML("f.yaml", testkit.Must(yamlfile.Parse([]byte(text))), scenario.Options{Overrides: overrides}))
}

func studyOf(seed uint64, sweeps ...Sweep) *Study {
	study := testkit.Must(NewStudy([]string{"f.yaml"}, sweeps))
	var scenarios []*scenario.Scenario
	for _, c := range study.Cases {
		scenarios = append(scenarios, parseWith(lossy, study.Overrides(c)...))
	}
	study.Conclude(testkit.Must(sim.TrialsOfEach(scenarios, seed, 20, func(float64) {})))
	return study
}

func TestEveryOutputOfAStudyCoversEveryTrial(t *testing.T) {
	study := studyOf(1, testkit.Must(ParseSweep("link.loss=0%, 10%")), testkit.Must(ParseSweep("link.clump=0s,[20ms,40ms]")))
	failed := study.Cases[2].FailedSeeds
	if study.Passed || !study.Cases[0].Passed || len(failed) < 3 || len(failed) > 17 {
		t.Fatal(study.Text())
	}
	var junit, table bytes.Buffer
	if err := errors.Join(study.WriteJUnit(&junit), study.WriteCSV(&table)); err != nil {
		t.Fatal(err)
	}
	for _, output := range []string{junit.String(), study.Text()} {
		if !strings.Contains(output, "failed seeds: "+sim.SeedList(failed)) {
			t.Errorf("the seeds %v are not in:\n%s", failed, output)
		}
	}
	rows := testkit.Must(csv.NewReader(&table).ReadAll())
	row, loss := rows[40+failed[0]], slices.Index(rows[0], "loss")
	if len(rows) != 81 || strings.Join(row[:5], " ") != fmt.Sprintf("f.yaml %d 10%% 0s false", failed[0]) || row[loss] <= "0.1" {
		t.Errorf("there are %d rows, such as %v", len(rows), row)
	}
	if estimate := study.Cases[2].Series(timeline.Loss).Estimate(); math.Abs(estimate.Mean-0.1) > estimate.Margin() || estimate.Margin() > 0.01 {
		t.Errorf("the loss is %s", FormatEstimate(timeline.Loss, estimate))
	}
}

func TestAConfidenceIntervalIsStudents(t *testing.T) {
	var series timeline.Series
	for _, value := range []float64{1, 2, 3, 4, 5} {
		series = append(series, timeline.Sample{Value: value, Weight: 1})
	}
	// From a table: t is 2.776 for four degrees of freedom.
	if got, want := series.Estimate().Margin(), 2.776*math.Sqrt(2.5/5); math.Abs(got-want) > 0.001 {
		t.Errorf("the margin is %v, want %v", got, want)
	}
}

func changesOf(a, b Side) (changes []string) {
	for _, d := range testkit.Must(Compare(a, b)).Figures {
		if d.Differs() && d.Scope == everyLink {
			changes = append(changes, d.Key+" "+string(d.Change))
		}
	}
	return changes
}

func TestAComparisonMarksOnlyWhatDiffersBeyondChance(t *testing.T) {
	run := func(seed uint64, overrides ...string) Side {
		s := parseWith(lossy, append(overrides, "audio.redundancy=off")...)
		return New(s, testkit.Must(sim.Run(s, seed, sim.Options{})).Timeline).Side("run")
	}
	marked := 0
	for seed := range uint64(30) {
		marked += len(changesOf(run(100+seed, "link.loss=10%"), run(seed, "link.loss=10%")))
	}
	if marked > 2 {
		t.Errorf("%d figures differ between seeds", marked)
	}
	if got := changesOf(run(1, "link.loss=10%"), run(2, "link.delay=200ms")); !slices.Equal(got, []string{"delay_ms worse", "network_delay_ms worse", "loss better"}) {
		t.Errorf("the changes are %v", got)
	}
}

func TestTrialsAreComparedFromTheirCSV(t *testing.T) {
	trials := func(seed uint64, loss string) Side {
		var table bytes.Buffer
		study := studyOf(seed, Sweep{"link.loss", []string{loss}})
		study.Sweeps, study.Cases[0].Values = nil, nil
		path := filepath.Join(t.TempDir(), "trials.csv")
		if err := errors.Join(study.WriteCSV(&table), os.WriteFile(path, table.Bytes(), 0o600)); err != nil {
			t.Fatal(err)
		}
		return testkit.Must(ReadTrials(path))
	}
	before := trials(1, "10%")
	if got := changesOf(before, trials(100, "10%")); got != nil {
		t.Errorf("other seeds make %v", got)
	}
	if got := changesOf(before, trials(100, "13%")); !slices.Contains(got, "loss worse") {
		t.Errorf("more loss makes %v", got)
	}
}

func TestWhatAnExerciseDoesToBothRunsHidesNoDifference(t *testing.T) {
	const varied = `{duration: 30s, nodes: [alice, bob], settings: {audio: {redundancy: off}},
		steps: [{at: 1s, node: alice, do: press, for: 28s}, {at: 12s, drop: {what: voice, for: 3s}}, {at: 20s, drop: {what: voice, for: 3s}}]}`
	run := func(seed uint64, loss string) Side {
		s := parseWith(varied, "link.loss="+loss)
		return New(s, testkit.Must(sim.Run(s, seed, sim.Options{})).Timeline).Side("run")
	}
	if got := changesOf(run(1, "5%"), run(2, "20%")); !slices.Contains(got, "loss worse") {
		t.Errorf("the changes are %v", got)
	}
}

func TestFilesOfOneNameStayApartInASpreadsheetsCSV(t *testing.T) {
	path := filepath.Join(t.TempDir(), "trials.csv")
	text := "\ufeffFile;Seed;Passed;Loss\rx/wifi/t.yaml;1;TRUE;0,2\rx/wired/t.yaml;1;TRUE;0\r;;;\r"
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	side := testkit.Must(ReadTrials(path))
	if !slices.Equal(side.order, []string{"wifi/t.yaml", "wired/t.yaml"}) || side.scopes["wifi/t.yaml"].samples[timeline.Loss].Mean() != 0.2 || !side.Passed {
		t.Errorf("it is read as %+v", side)
	}
}

func TestSweepsMatchHoweverTheirValuesAreWritten(t *testing.T) {
	side := func(text string) Side {
		path := filepath.Join(t.TempDir(), "trials.csv")
		testkit.Must(0, os.WriteFile(path, []byte(text), 0o600))
		return testkit.Must(ReadTrials(path))
	}
	a := side("file,seed,link.loss,link.delay,link.range,passed,loss\nt,1,7%,1s,1.5km,true,0.1\nt,1,0%,0s,1km,true,0\n")
	b := side("file;seed;link.range;link.delay;link.loss;passed;loss\nt;1;1500m;1000ms;0,07;true;0,1\nt;1;1000;0ms;0;true;0\n")
	c := testkit.Must(Compare(a, b))
	if len(c.Figures) != 2 || c.Figures[0].Scope != "link.loss=7% link.delay=1s link.range=1.5km" || c.Figures[0].Change != Same || c.Figures[1].Change != Same {
		t.Errorf("the figures are %+v", c.Figures)
	}

	a = side("file;seed;group.queueing;link.clump;passed;loss\ns.yaml;1;true;[100ms,1s];true;0\nt.yaml;1;false;[0s,2ms];true;0\n")
	b = side("file;seed;group.queueing;link.clump;passed;loss\n./t.yaml;1;off;[0ms, 2ms];true;0\n/a/s.yaml;1;yes;[0.1s, 1000ms];true;0\n")
	if c = testkit.Must(Compare(a, b)); len(c.Figures) != 2 || c.Figures[0].Change != Same || c.Figures[1].Change != Same {
		t.Errorf("the figures are %+v", c.Figures)
	}
}

func TestTrialsWithNoTwoTalkersCountInAComparison(t *testing.T) {
	var sides []Side
	for _, loss := range []string{"0%", "30%", "80%"} {
		s, _ := play(`{duration: 4s, nodes: [a, b], settings: {floor: {profile: standard}}, link: {loss: ` + loss + `},
			steps: [{at: 1s, node: all, do: press, for: 2s}]}`)
		study := Study{Cases: []Case{{File: "f", Summary: testkit.Must(sim.Trials(s, 1, 60))}}}
		var text bytes.Buffer
		path := filepath.Join(t.TempDir(), "trials.csv")
		testkit.Must(0, errors.Join(study.WriteCSV(&text), os.WriteFile(path, text.Bytes(), 0o600)))
		sides = append(sides, testkit.Must(ReadTrials(path)))
	}
	for _, better := range sides[:2] {
		c := testkit.Must(Compare(better, sides[2]))
		if !slices.ContainsFunc(c.Figures, func(d Difference) bool { return d.Metric == timeline.Overlap && d.Change == Worse }) {
			t.Error(c.Text())
		}
	}
}
