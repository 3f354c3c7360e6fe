package main

import (
	"errors"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"mcpttd/internal/lab/report"
	"mcpttd/internal/lab/scenario"
	"mcpttd/internal/lab/sim"
	"mcpttd/internal/terminal/event"
)

var errExpectations = errors.New("not every expectation was met")

func seedFlag(cmd *cobra.Command) *uint64 {
	return cmd.Flags().Uint64("seed", 1, "the `number` that decides everything random")
}

func overridesFlag(cmd *cobra.Command) *[]string {
	overrides := cmd.Flags().StringArray("set", nil, "change a setting on every node, as `KEY=VALUE`; may be repeated")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("set", completeKeys))
	return overrides
}

func loadScenario(cmd *cobra.Command, path string, options scenario.Options) (*scenario.Scenario, error) {
	s, err := scenario.Load(path, options)
	if err == nil {
		warn(cmd, s.Warnings...)
	}
	return s, err
}

func simCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "sim FILE",
		Short: "Play a scenario in virtual time",
		Long: `Play a scenario in virtual time, with the daemon's own protocol code. The same seed
gives the same run. With --trials, the files written are those of the first seed.
The exit code is 1 if an expectation fails.`,
		Example: `  mcpttd sim configs/scenarios/hand-over.yaml --html run.html
  mcpttd sim configs/scenarios/simultaneous-presses.yaml --trials 1000 --set floor.profile=standard`,
		Args: cobra.ExactArgs(1),
	}
	seed, overrides, formats := seedFlag(cmd), overridesFlag(cmd), reportFlags(cmd)
	trials := cmd.Flags().Int("trials", 1, "play this `number` of seeds, and print distributions")
	events := cmd.Flags().String("events", "", "write the events to this `file`")
	pcap := cmd.Flags().String("pcap", "", "write the packets to this `file`")

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *trials < 1 {
			return usageError{errors.New("--trials must be at least 1")}
		}
		s, err := loadScenario(cmd, args[0], scenario.Options{Overrides: *overrides})
		if err != nil {
			return err
		}
		var sent []sim.Sent
		options := sim.Options{Listen: true}
		if *pcap != "" {
			options.Tap = func(d sim.Sent) { sent = append(sent, d) }
		}
		result, err := sim.Run(s, *seed, options)
		if err != nil {
			return err
		}
		err = errors.Join(
			result.SaveHeard(s),
			writeTo(*events, func(w io.Writer) error { return event.WriteAll(w, result.Records) }),
			writeTo(*pcap, func(w io.Writer) error { return sim.WritePcap(w, s, sent) }),
		)
		if err != nil {
			return err
		}
		formats.quiet = slices.Contains([]string{*events, *pcap}, standardStream)
		if *trials == 1 {
			return formats.write(cmd, report.New(s, result.Timeline))
		}
		summary, err := sim.Trials(s, *seed, *trials)
		if err != nil {
			return err
		}
		if err := formats.writeFiles(report.New(s, result.Timeline)); err != nil {
			return err
		}
		return formats.conclude(cmd, summary, summary.Passed)
	}
	return cmd
}
