package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"mcpttd/internal/app/control"
	"mcpttd/internal/app/doctor"
	"mcpttd/internal/config"
	"mcpttd/internal/daemon"
)

func doctorCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Find out why you cannot hear anyone",
		Long: `Check the interface, multicast, the sound devices, who is there and whether a group
with a similar name is near, and say what to try. If a daemon is running, its group
and interface are the ones checked, and its warnings are shown. The probes that this
sends change nothing in a call. The exit code is 1 on a problem.`,
	}
	asJSON, listen := jsonFlag(cmd), &duration{2 * time.Second}
	cmd.Flags().Var(listen, "listen", "how long to listen for other members; by default a second longer if no daemon is running")

	return withSettings(cmd, []string{"group", "interface", "server", "key", "input", "output", "socket"}, func(cmd *cobra.Command, c *config.Config) error {
		ctx := untilSignal(cmd.Context())
		askDaemon := func() *daemon.Status { return nil }
		switch client, status, err := runningDaemon(ctx, c); {
		case err == nil:
			if c.Group.Named && c.Group.ID != status.Group {
				warn(cmd, fmt.Errorf("the daemon at that socket serves %q and not %q, so that is the group checked", status.Group, c.Group.ID))
			}
			doctor.Adopt(c, &status, cmd.Flags().Changed("interface"))
			askDaemon = func() *daemon.Status { return statusIfRunning(ctx, client) }
		case is[control.AmbiguousError](err):
			return err
		case !errors.Is(err, control.ErrNoDaemon):
			warn(cmd, err)
		}
		if !cmd.Flags().Changed("listen") && askDaemon() == nil {
			// With no daemon's roster, each member's report must be waited for, and those can be 2.5 s apart.
			listen.Duration += time.Second
		}
		diagnosis := doctor.Examine(ctx, c, askDaemon, listen.Duration)
		if err := printResult(cmd, diagnosis, *asJSON); err != nil || diagnosis.OK {
			return err
		}
		return errors.New("there is a problem; see above")
	})
}

// statusIfRunning outlasts Ctrl-C, which ends only the listening.
func statusIfRunning(ctx context.Context, client *control.Client) *daemon.Status {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
	defer cancel()
	status, err := client.Status(ctx)
	if err != nil {
		return nil
	}
	return &status
}

func devicesCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "devices", Short: "List sound devices and network interfaces", Args: cobra.NoArgs}
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		devices, err := doctor.ListDevices()
		if err != nil {
			return err
		}
		return printResult(cmd, devices, *asJSON)
	}
	return cmd
}
