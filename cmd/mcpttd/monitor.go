package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"mcpttd/internal/config"
	"mcpttd/internal/lab/capture"
	"mcpttd/internal/lab/monitor"
	"mcpttd/internal/sidelink"
	"mcpttd/internal/terminal/event"
)

func monitorCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "monitor [FILE]",
		Short: "Decode a group's floor messages and talk bursts",
		Long: `Decode a group's floor messages and talk bursts, live or from a pcap or pcapng FILE.
It sends nothing. From a file it shows every group, unless the settings name one.`,
		Example: `  mcpttd monitor --group ops --pcap ops.pcap
  mcpttd monitor ops.pcap --json`,
		Args: cobra.MaximumNArgs(1),
	}
	asJSON := jsonFlag(cmd)
	pcap := cmd.Flags().String("pcap", "", "also write the packets to this `file`")
	limit := new(duration)
	cmd.Flags().Var(limit, "duration", "stop listening after this long")

	return withSettings(cmd, []string{"group", "interface", "key"}, func(cmd *cobra.Command, c *config.Config) error {
		key, err := c.Group.Key()
		if err != nil {
			return err
		}
		m := monitor.New(key, func(r event.Record) {
			if *asJSON {
				// Standard output reports its own failure, by SIGPIPE.
				_ = json.NewEncoder(cmd.OutOrStdout()).Encode(r)
			} else {
				fmt.Fprintln(cmd.OutOrStdout(), monitor.Line(r))
			}
		})
		watch := func(see func(capture.Datagram) error) error { return watchLive(cmd, c, limit, m, see) }
		if file := cmd.Flags().Arg(0); file != "" {
			if sameFile(file, *pcap) {
				return usageError{errors.New("--pcap would overwrite the file being read; name another")}
			}
			watch = func(see func(capture.Datagram) error) error { return watchFile(cmd, file, c, see) }
		}
		err = watchInto(*pcap, m, watch)
		m.Close()
		if err == nil {
			fmt.Fprintf(cmd.ErrOrStderr(), "%d messages, %d talk bursts of %d voice packets, %d other datagrams, %d presence reports\n",
				m.Messages, m.Bursts, m.VoicePackets, m.Other, m.Reports)
		}
		return err
	})
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

// watchInto feeds the monitor, and the pcap file if there is one.
func watchInto(pcap string, m *monitor.Monitor, watch func(see func(capture.Datagram) error) error) error {
	if pcap == "" {
		return watch(func(d capture.Datagram) error {
			m.See(d)
			return nil
		})
	}
	return writeTo(pcap, func(w io.Writer) error {
		writer, err := capture.NewWriter(w)
		if err != nil {
			return err
		}
		return watch(func(d capture.Datagram) error {
			m.See(d)
			return writer.Write(d)
		})
	})
}

func watchLive(cmd *cobra.Command, c *config.Config, limit *duration, m *monitor.Monitor, see func(capture.Datagram) error) error {
	ctx, cancel := limit.bound(untilSignal(cmd.Context()))
	defer cancel()
	changed := func(choice sidelink.Choice) {
		if choice.Fault != "" {
			warn(cmd, choice.Fault)
		}
		if choice.Usable() {
			fmt.Fprintf(cmd.ErrOrStderr(), "listening to group %q at %v on %s\n", c.Group.ID, c.Group.Address, choice.Interface.Name)
		}
	}
	return monitor.Listen(ctx, c, changed, see, m.Advance)
}

func watchFile(cmd *cobra.Command, path string, c *config.Config, see func(capture.Datagram) error) error {
	file := os.Stdin
	if path != standardStream {
		var err error
		if file, err = os.Open(path); err != nil {
			return usageError{err}
		}
		defer file.Close()
	}
	err := capture.Read(file, func(d capture.Datagram) error {
		if c.Group.Named && d.To.Addr().IsMulticast() && sidelink.GroupOf(d.To.Addr()) != c.Group.Address {
			return nil
		}
		return see(d)
	})
	switch {
	case errors.Is(err, capture.ErrNotCapture), errors.Is(err, capture.ErrLinkType):
		return usageError{fmt.Errorf("%s: %w", path, err)}
	case errors.Is(err, capture.ErrDamaged):
		warn(cmd, err)
		return nil
	default:
		return err
	}
}
