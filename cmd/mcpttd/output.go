package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"
)

// standardStream in place of a file name is standard input or output.
const standardStream = "-"

func jsonFlag(cmd *cobra.Command) *bool { return cmd.Flags().Bool("json", false, "print JSON") }

func printJSON(cmd *cobra.Command, value any) error {
	encoder := json.NewEncoder(cmd.OutOrStdout())
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

// printResult prints a value as JSON or for people.
func printResult(cmd *cobra.Command, result interface{ Text() string }, asJSON bool) error {
	if asJSON {
		return printJSON(cmd, result)
	}
	_, err := fmt.Fprint(cmd.OutOrStdout(), result.Text())
	return err
}

func warn[T any](cmd *cobra.Command, warnings ...T) {
	for _, warning := range warnings {
		fmt.Fprintln(cmd.ErrOrStderr(), "warning:", warning)
	}
}

// writeTo writes a file that a flag names, if it names one.
func writeTo(path string, write func(io.Writer) error) error {
	switch path {
	case "":
		return nil
	case standardStream:
		return write(os.Stdout)
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	return errors.Join(write(file), file.Close())
}
