package main

import (
	"context"
	"errors"
	"os"
	"strings"

	"github.com/postrider-dev/postrider/internal/datadir"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/internal/telemetry"
)

const shortToken = 16

func (p *process) openStore(ctx context.Context) (err error) {
	madeKey := false
	// With a database and both secrets given, nothing is kept on disk, which may then be read-only.
	if p.dataDir != "" && (p.databaseURL == "" || p.encryptionKey == "" || p.adminToken == "") {
		unlock, err := p.dataDir.Lock()
		if err != nil {
			return err
		}
		p.onStop(unlock)
		if _, err := p.keep(&p.adminToken, datadir.AdminToken, service.NewToken); err != nil {
			return err
		}
		if madeKey, err = p.keep(&p.encryptionKey, datadir.EncryptionKey, store.NewKey); err != nil {
			return err
		}
		if err := p.dataDir.Write(datadir.URL, p.url()); err != nil {
			return err
		}
	}
	if p.api && len(p.adminToken) < shortToken {
		p.log.Warn("POSTRIDER_ADMIN_TOKEN is short enough to guess; use 16 random characters or more")
	}
	p.store, err = p.connect(ctx, p.databaseURL)
	if wrong, ok := errors.AsType[*store.WrongKeyError](err); ok && madeKey {
		return errors.Join(errors.New("the database is encrypted with the key "+wrong.Needed+
			", which is neither in POSTRIDER_ENCRYPTION_KEY nor in the data directory"), os.Remove(p.dataDir.Path(datadir.EncryptionKey)))
	}
	if err != nil {
		return err
	}
	p.onStop(p.store.Close)
	if madeKey && p.databaseURL != "" {
		p.log.Warn("back up the new encryption key: without it the database's secrets cannot be read", "file", p.dataDir.Path(datadir.EncryptionKey))
	}
	p.metrics = telemetry.NewMetrics(p.store.OldestWaiting)
	return nil
}

// keep fills a secret that was not given from its file in the data directory, which it makes the first time.
func (o *options) keep(secret *string, file datadir.File, generate func() string) (made bool, err error) {
	if *secret != "" {
		return false, nil
	}
	if *secret, err = o.dataDir.Read(file); err != nil || *secret != "" {
		return false, err
	}
	*secret = generate()
	return true, o.dataDir.Write(file, *secret)
}

// connect opens Postgres at databaseURL or, if that is empty, SQLite in the data directory.
func (o *options) connect(ctx context.Context, databaseURL string) (*store.Store, error) {
	config := store.Config{DatabaseURL: strings.TrimSpace(databaseURL), SQLiteFile: o.dataDir.Path(datadir.Database), OrgConcurrency: o.orgConcurrency}
	if o.encryptionKey != "" {
		var err error
		if config.Keys, err = store.NewKeyring(o.encryptionKey, o.decryptionKeys...); err != nil {
			return nil, err
		}
	}
	return store.Open(ctx, config)
}
