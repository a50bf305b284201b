package main

import (
	"strings"

	"github.com/spf13/pflag"

	"github.com/postrider-dev/postrider/internal/datadir"
	"github.com/postrider-dev/postrider/internal/db"
)

func (o *options) dataDirFlags(f *pflag.FlagSet) {
	f.StringVar((*string)(&o.dataDir), "data-dir", datadir.Default, "`directory` of the SQLite files and generated keys")
}

func (o *options) databaseFlags(f *pflag.FlagSet) {
	f.StringVar(&o.databaseURL, "database-url", "", "Postgres `URL`, as postgres://user:password@host/database")
	f.StringVar(&o.databaseSchema, "database-schema", "", "Postgres schema to keep the tables in, by `name`; it is made if need be")
}

// databaseConfig says which database the settings name.
func (o *options) databaseConfig() db.Config {
	return db.Config{URL: strings.TrimSpace(o.databaseURL), Schema: o.databaseSchema, SQLiteFile: o.dataDir.Path(datadir.Database), Log: o.log}
}

func (o *options) keyFlags(f *pflag.FlagSet) {
	f.StringVar(&o.encryptionKey, "encryption-key", "", "`key` that encrypts secrets: 32 bytes in base64 (best given as a variable)")
	f.StringSliceVar(&o.decryptionKeys, "decryption-key", nil, "further `key` to decrypt with, during a rotation (repeatable)")
}

func (o *options) payloadFlags(f *pflag.FlagSet) {
	f.BoolVar(&o.encryptPayloads, "encrypt-payloads", false, "store events' data and receivers' responses encrypted")
}
