package main

import (
	"errors"

	"github.com/spf13/cobra"

	"mcpttd/internal/config/yamlfile"
	"mcpttd/internal/lab/report"
	"mcpttd/internal/lab/scenario"
)

// reportFormats are the flags that choose how a report is written.
type reportFormats struct {
	json        *bool
	html, junit *string
	// quiet is set if something else has taken standard output.
	quiet bool
}

func reportFlags(cmd *cobra.Command) *reportFormats {
	return &reportFormats{
		json:  jsonFlag(cmd),
		html:  cmd.Flags().String("html", "", "write the report as a web page to this `file`"),
		junit: cmd.Flags().String("junit", "", "write the report as JUnit XML to this `file`"),
	}
}

func (f *reportFormats) write(cmd *cobra.Command, r *report.Report) error {
	if err := f.writeFiles(r); err != nil {
		return err
	}
	return f.conclude(cmd, r, r.Passed)
}

func (f *reportFormats) writeFiles(r *report.Report) error {
	return errors.Join(writeTo(*f.html, r.WriteHTML), writeTo(*f.junit, r.WriteJUnit))
}

func (f *reportFormats) conclude(cmd *cobra.Command, result interface{ Text() string }, passed bool) error {
	if f.quiet || *f.html == standardStream || *f.junit == standardStream {
		cmd.SetOut(cmd.ErrOrStderr())
	}
	if err := printResult(cmd, result, *f.json); err != nil || passed {
		return err
	}
	return errExpectations
}

func reportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "report [SCENARIO.yaml] LOG...",
		Short: "Merge the nodes' event logs, and check a scenario's expectations",
		Long: `Merge event logs from field, sim or events onto one clock. A LOG may be a directory
of .jsonl files. A log that is missing or cut off is noted. The exit code is 1 if
an expectation fails or cannot be checked.`,
		Example: "  mcpttd report hand-over.yaml logs/ --html report.html --junit report.xml",
		Args:    cobra.MinimumNArgs(1),
	}
	formats := reportFlags(cmd)
	file := cmd.Flags().String("scenario", "", "the scenario's `file`, if it is not the first argument")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *file == "" && yamlfile.IsPath(args[0]) {
			*file, args = args[0], args[1:]
		}
		var s *scenario.Scenario
		if *file != "" {
			var err error
			if s, err = scenario.Load(*file, scenario.Options{SkipClips: true}); err != nil {
				return err
			}
		}
		logs := report.ReadLogs(args)
		if len(logs.Records) == 0 {
			warn(cmd, logs.Notes...)
			return usageError{errors.New("there are no events to report on; name the logs that field or sim --events wrote")}
		}
		return formats.write(cmd, report.Merge(s, logs))
	}
	return cmd
}
