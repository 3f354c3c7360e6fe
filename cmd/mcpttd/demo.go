package main

import (
	"errors"

	"github.com/spf13/cobra"

	"mcpttd/internal/app/demo"
	"mcpttd/internal/rtpmedia/wav"
)

func demoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Hold a narrated call between three terminals on this machine",
		Long: `Hold a narrated call between three terminals on this machine: a grant, queueing,
a hand-over and a pre-emption. It uses only loopback. What the listener hears is
played, or saved if there is no speaker.`,
		Args: cobra.NoArgs,
	}
	output := cmd.Flags().StringP("output", "o", "", "save what the listener hears in this .wav `file`")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if *output != "" && !wav.IsPath(*output) {
			return usageError{errors.New("--output takes a file name that ends in .wav")}
		}
		return demo.Run(untilSignal(cmd.Context()), cmd.OutOrStdout(), *output)
	}
	return cmd
}
