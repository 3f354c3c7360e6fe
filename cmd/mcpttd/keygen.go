package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"mcpttd/internal/config"
)

func keygenCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "keygen FILE",
		Short: "Make a group key",
		Long: `Make a group key, in a new file that only you can read. Copy it to every member by a
safe route, and name it with --key or group.key_file.`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			key, err := config.WriteNewKey(args[0])
			if err == nil {
				fmt.Fprintf(cmd.OutOrStdout(), "wrote %s, with the fingerprint %v\n", args[0], key.Fingerprint())
			}
			return err
		},
	}
}
