package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"mcpttd/internal/app/control"
	"mcpttd/internal/floorctl"
)

func statusCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "status", Short: "Show who is talking, and whether anything is wrong"}
	asJSON := jsonFlag(cmd)
	return withClient(cmd, func(ctx context.Context, client *control.Client, _ []string) error {
		status, err := client.Status(ctx)
		if err != nil {
			return err
		}
		return printResult(cmd, status, *asJSON)
	})
}

func eventsCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "events", Short: "Print events as JSON Lines, the current state first"}
	return withClient(cmd, func(ctx context.Context, client *control.Client, _ []string) error {
		ctx = untilSignal(ctx)
		events, err := client.Events(ctx)
		if err != nil {
			return err
		}
		defer events.Close()
		for {
			line, err := events.NextLine()
			if ctx.Err() != nil || errors.Is(err, control.ErrGone) {
				return nil
			}
			if err != nil {
				return err
			}
			if _, err := fmt.Fprintf(cmd.OutOrStdout(), "%s\n", line); err != nil {
				return err
			}
		}
	})
}

func waitCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "wait STATE",
		Short: "Wait until the daemon is in a state",
		Long: "Wait until the daemon is in a state, and for the daemon itself if it is still starting.\n\nStates: " +
			strings.Join(floorctl.StateNames(), ", ") + ".\n\nWaiting for silence also ends in start_stop, where a node rests while nobody talks.",
		Args:      cobra.ExactArgs(1),
		ValidArgs: floorctl.StateNames(),
	}
	connect, timeout := daemonFlags(cmd), timeoutFlag(cmd, 30*time.Second, "how long to wait")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		var state floorctl.State
		if err := state.UnmarshalText([]byte(args[0])); err != nil {
			return usageError{err}
		}
		ctx, cancel := timeout.bound(cmd.Context())
		defer cancel()
		return control.WaitFor(ctx, connect, state)
	}
	return cmd
}
