package main

import (
	"errors"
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
		Long: `Check the interface, multicast, the sound devices and who can be heard, and say what
to try. If a daemon is running, its group and interface are the ones checked. The
probes that this sends change nothing in a call. The exit code is 1 on a problem.`,
	}
	asJSON, listen := jsonFlag(cmd), &duration{2 * time.Second}
	cmd.Flags().Var(listen, "listen", "how long to listen for other members")

	return withSettings(cmd, []string{"group", "interface", "server", "key", "input", "output", "socket"}, func(cmd *cobra.Command, c *config.Config) error {
		ctx := untilSignal(cmd.Context())
		var status *daemon.Status
		switch _, running, err := runningDaemon(ctx, c); {
		case err == nil:
			status = &running
			doctor.Adopt(c, status, cmd.Flags().Changed("interface"))
		case is[control.AmbiguousError](err):
			return err
		case !errors.Is(err, control.ErrNoDaemon):
			warn(cmd, err)
		}
		diagnosis := doctor.Examine(ctx, c, status, listen.Duration)
		if err := printResult(cmd, diagnosis, *asJSON); err != nil || diagnosis.OK {
			return err
		}
		return errors.New("there is a problem; see above")
	})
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
