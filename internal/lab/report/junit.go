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

// WriteJUnit writes a test case for each expectation. One that could not be
// checked is an error, so that a lost log does not pass for a green run.
func (r *Report) WriteJUnit(w io.Writer) error {
	suite := junitSuite{
		Name: r.Name, Tests: len(r.Expectations), Failures: r.count(scenario.Failed), Errors: r.count(scenario.Unchecked),
		Seconds: r.timeline.End.Seconds(), Notes: strings.Join(r.Notes, "\n"),
	}
	for _, v := range r.Expectations {
		c := junitCase{Name: v.Expected, Class: r.Name}
		problem := &junitProblem{v.Happened, fmt.Sprintf("line %d: expected %s, but %s", v.Line, v.Expected, v.Happened)}
		switch v.Outcome {
		case scenario.Failed:
			c.Failure = problem
		case scenario.Unchecked:
			c.Error = problem
		case scenario.Passed:
		}
		suite.Cases = append(suite.Cases, c)
	}
	document, err := xml.MarshalIndent(struct {
		XMLName xml.Name `xml:"testsuites"`
		Suite   junitSuite
	}{Suite: suite}, "", "  ")
	if err == nil {
		_, err = fmt.Fprintf(w, "%s%s\n", xml.Header, document)
	}
	return err
}
