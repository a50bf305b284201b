package main

import (
	"github.com/spf13/pflag"

	"github.com/postrider-dev/postrider/internal/datadir"
)

func (o *options) dataDirFlags(f *pflag.FlagSet) {
	f.StringVar((*string)(&o.dataDir), "data-dir", datadir.Default, "`directory` of the SQLite files and generated keys")
}

func (o *options) databaseFlags(f *pflag.FlagSet) {
	f.StringVar(&o.databaseURL, "database-url", "", "Postgres `URL`, as postgres://user:password@host/database")
}

func (o *options) keyFlags(f *pflag.FlagSet) {
	f.StringVar(&o.encryptionKey, "encryption-key", "", "`key` that encrypts secrets: 32 bytes in base64 (best given as a variable)")
	f.StringSliceVar(&o.decryptionKeys, "decryption-key", nil, "further `key` to decrypt with, during a rotation (repeatable)")
}
