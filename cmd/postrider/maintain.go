package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/internal/alert"
	"github.com/postrider-dev/postrider/internal/datadir"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/keyring"
	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/store"
)

var storeGroups = []flagGroup{(*options).dataDirFlags, (*options).databaseFlags, (*options).keyFlags}

// holdSQLite locks a data directory that has been used, and takes its key unless one was given.
func (o *options) holdSQLite() (unlock func(), err error) {
	if _, err := os.Stat(o.dataDir.Path(datadir.Database)); err != nil {
		return nil, fmt.Errorf("--data-dir %s has no database; name the right one, or Postgres with --database-url", o.dataDir)
	}
	if o.encryptionKey == "" {
		o.encryptionKey, err = o.dataDir.Read(datadir.EncryptionKey)
		if err != nil {
			return nil, err
		}
	}
	release, err := o.dataDir.Lock()
	return func() { _ = release() }, err // the process is ending
}

// longJobConfig is databaseConfig without a server's short timeouts.
func (o *options) longJobConfig() db.Config {
	config := o.databaseConfig()
	config.LongJob = true
	return config
}

// withStore opens the records that the settings name, which brings their schema up to date.
func withStore(use func(*cobra.Command, *options, *store.Store) error) func(*cobra.Command, *options) error {
	return func(cmd *cobra.Command, o *options) error {
		if o.databaseURL == "" {
			unlock, err := o.holdSQLite()
			if err != nil {
				return err
			}
			defer unlock()
		}
		records, err := o.connect(cmd.Context(), o.longJobConfig())
		if err != nil {
			return err
		}
		return errors.Join(use(cmd, o, records), records.DB().Close())
	}
}

func newMigrateCommand() *cobra.Command {
	return withOptions(&cobra.Command{
		Use:     "migrate",
		Short:   "Bring the database's schema up to date",
		Long:    "Every server does this when it starts. Any number may at once. A key is not needed, but is checked if given.",
		Example: "  postrider migrate --database-url postgres://postrider@db/postrider",
	}, withStore(func(cmd *cobra.Command, _ *options, _ *store.Store) error {
		fmt.Fprintln(cmd.OutOrStdout(), "The database is up to date.")
		return nil
	}), storeGroups...)
}

func newKeysCommand() *cobra.Command {
	keys := &cobra.Command{
		Use:     "keys",
		Short:   "Make and rotate encryption keys",
		Example: "  export POSTRIDER_ENCRYPTION_KEY=$(postrider keys new)",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	keys.AddCommand(&cobra.Command{
		Use:     "new",
		Short:   "Print a new encryption key",
		Example: keys.Example,
		Args:    cobra.NoArgs,
		Run:     func(cmd *cobra.Command, _ []string) { fmt.Fprintln(cmd.OutOrStdout(), keyring.NewKey()) },
	}, withOptions(&cobra.Command{
		Use:     "reseal",
		Short:   "Encrypt every secret with the current key",
		Long:    "Encrypt every secret with the current key. After an upgrade that includes endpoints' URLs, so no server of the previous release may be left.",
		Example: "  POSTRIDER_ENCRYPTION_KEY=$NEW POSTRIDER_DECRYPTION_KEY=$OLD postrider keys reseal",
	}, withStore(func(cmd *cobra.Command, o *options, records *store.Store) error {
		if o.encryptionKey == "" {
			return errors.New("POSTRIDER_ENCRYPTION_KEY is required: the new key, with the old one in POSTRIDER_DECRYPTION_KEY")
		}
		n, err := records.Reseal(cmd.Context())
		if err != nil {
			return err
		}
		fmt.Fprintf(cmd.OutOrStdout(), "Endpoints encrypted anew: %d. Only POSTRIDER_ENCRYPTION_KEY is needed now.\n", n)
		if o.encryptPayloads {
			fmt.Fprintln(cmd.OutOrStdout(), "Every payload is encrypted too. Old text stays in the database's free pages until you run VACUUM.")
		}
		return nil
	}), append([]flagGroup{(*options).payloadFlags}, storeGroups...)...))
	return keys
}

func newMoveCommand() *cobra.Command {
	return withOptions(&cobra.Command{
		Use:     "move",
		Short:   "Copy a stopped server's records from SQLite into an empty Postgres database",
		Example: "  postrider move --data-dir ./postrider-data --database-url postgres://postrider@db/postrider",
	}, move, storeGroups...)
}

func move(cmd *cobra.Command, o *options) error {
	if o.databaseURL == "" {
		return errors.New("--database-url is required: the Postgres database to copy into")
	}
	unlock, err := o.holdSQLite()
	if err != nil {
		return err
	}
	defer unlock()
	from, err := o.connect(cmd.Context(), db.Config{SQLiteFile: o.dataDir.Path(datadir.Database)})
	if err != nil {
		return err
	}
	defer from.DB().Close()
	to, err := o.connect(cmd.Context(), o.longJobConfig())
	if err != nil {
		return err
	}
	defer to.DB().Close()
	copied, err := from.CopyTo(cmd.Context(), to, append([]store.Table{queue.Table}, alert.Tables()...)...)
	if err != nil {
		return err
	}
	for _, table := range copied {
		fmt.Fprintf(cmd.OutOrStdout(), "%10d %s\n", table.Rows, table.Table)
	}
	fmt.Fprintln(cmd.OutOrStdout(), "Copied. Start the server with this --database-url and the same --data-dir, which holds its keys.")
	return nil
}
