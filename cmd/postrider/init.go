package main

import (
	_ "embed" // for the file that init writes
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/internal/datadir"
	"github.com/postrider-dev/postrider/internal/settings"
)

//go:embed init.yaml
var firstSettings []byte

func newInitCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "init",
		Short: "Write a " + settings.LocalFile + " for a platform that has no webhooks yet",
		Long: "Write a commented " + settings.LocalFile + " in this folder, for a platform that has no webhooks yet.\n" +
			"Commands that run here then read it. A file that exists is never overwritten.",
		Example: "  postrider init\n  postrider serve --dev",
		Args:    cobra.NoArgs,
		RunE:    runInit,
	}
}

func runInit(cmd *cobra.Command, _ []string) error {
	err := createFile(settings.LocalFile, firstSettings)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s exists already, and is left as it is; edit it, or run init in another folder", settings.LocalFile)
	}
	if err != nil {
		return fmt.Errorf("write %s: %w", settings.LocalFile, err)
	}

	out := cmd.OutOrStdout()
	fmt.Fprintf(out, "Wrote %s: the standard profile, with organizations and event types created as you name them.\n", settings.LocalFile)
	if _, err := os.Stat(datadir.Default); err == nil {
		fmt.Fprintf(out, "\n%s is from an earlier server, whose endpoints and event types would stay. To start afresh, move it away.\n", datadir.Default)
	}
	if variable := settings.Variable(settings.ConfigFlag); os.Getenv(variable) != "" {
		fmt.Fprintf(out, "\n%s is set, and the file that it names is read instead. Unset it to use this one.\n", variable)
	}
	fmt.Fprint(out, "\nNext, start the server in this folder. It prints how to send a first webhook:\n  postrider serve --dev\n")
	return nil
}

// createFile writes a new file, and leaves none behind if that fails.
func createFile(path string, content []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		return err
	}
	_, writeErr := file.Write(content)
	closeErr := file.Close()
	if err := errors.Join(writeErr, closeErr); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}
