//go:build manpage

package main

import (
	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"
)

// The Makefile builds with this tag to write the man pages, so that the
// product does not carry the Markdown converter.
func init() {
	buildCommands = append(buildCommands, &cobra.Command{
		Use:    "manpage DIR",
		Hidden: true,
		Args:   cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			cmd.Root().DisableAutoGenTag = true
			return doc.GenManTree(cmd.Root(), &doc.GenManHeader{Section: "1", Source: "mcpttd", Manual: "User Commands"}, args[0])
		},
	})
}
