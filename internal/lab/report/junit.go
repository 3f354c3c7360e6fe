package report

import (
	"encoding/xml"
	"fmt"
	"io"
	"strings"

	"mcpttd/internal/lab/scenario"
)

type junitSuite struct {
	XMLName  xml.Name    `xml:"testsuite"`
	Name     string      `xml:"name,attr"`
	Tests    int         `xml:"tests,attr"`
	Failures int         `xml:"failures,attr"`
	Errors   int         `xml:"errors,attr"`
	Seconds  float64     `xml:"time,attr"`
	Cases    []junitCase `xml:"testcase"`
	Notes    string      `xml:"system-err,omitempty"`
}

type junitCase struct {
	Name    string        `xml:"name,attr"`
	Class   string        `xml:"classname,attr"`
	Failure *junitProblem `xml:"failure"`
	Error   *junitProblem `xml:"error"`
}

type junitProblem struct {
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

// add makes a check that could not be made an error, so that a lost log does not pass for a green run.
func (s *junitSuite) add(v scenario.Verdict, happened string) {
	c := junitCase{Name: v.Expected, Class: s.Name}
	problem := &junitProblem{happened, expected(v) + ", but " + happened}
	switch v.Outcome {
	case scenario.Failed:
		c.Failure, s.Failures = problem, s.Failures+1
	case scenario.Unchecked:
		c.Error, s.Errors = problem, s.Errors+1
	case scenario.Passed:
	}
	s.Cases, s.Tests = append(s.Cases, c), s.Tests+1
}

// WriteJUnit writes a test case for each expectation.
func (r *Report) WriteJUnit(w io.Writer) error {
	suite := junitSuite{Name: r.Name, Seconds: r.Timeline.End.Seconds(), Notes: strings.Join(r.Notes, "\n")}
	for _, v := range r.Expectations {
		if r.Seed == nil {
			suite.add(v, v.Happened)
		} else {
			suite.add(v, fmt.Sprintf("%s (seed %d)", v.Happened, *r.Seed))
		}
	}
	return writeSuites(w, suite)
}

// WriteJUnit writes a suite for each case, with a test case for each expectation that fails if any trial does.
func (s *Study) WriteJUnit(w io.Writer) error {
	var suites []junitSuite
	for _, c := range s.Cases {
		suite := junitSuite{Name: s.Label(c), Seconds: c.Scenario.Duration.Seconds() * float64(c.Trials), Notes: strings.Join(c.Notes, "\n")}
		for _, check := range c.Checks {
			seeds := strings.Trim(fmt.Sprint(check.Seeds), "[]")
			suite.add(check.Verdict, fmt.Sprintf("in %d of %d trials it did not hold; with seed %d %s; failed seeds: %s", check.Count, c.Trials, check.Seed, check.Happened, seeds))
		}
		suites = append(suites, suite)
	}
	return writeSuites(w, suites...)
}

func writeSuites(w io.Writer, suites ...junitSuite) error {
	document, err := xml.MarshalIndent(struct {
		XMLName xml.Name `xml:"testsuites"`
		Suites  []junitSuite
	}{Suites: suites}, "", "  ")
	if err == nil {
		_, err = fmt.Fprintf(w, "%s%s\n", xml.Header, document)
	}
	return err
}
