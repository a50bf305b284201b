package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/postrider-dev/postrider/internal/datadir"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/diagnosis"
	"github.com/postrider-dev/postrider/internal/keyring"
	"github.com/postrider-dev/postrider/internal/leftover"
	"github.com/postrider-dev/postrider/internal/queue"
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
		if _, err := p.loadOrGenerate(&p.adminToken, datadir.AdminToken, service.NewToken); err != nil {
			return err
		}
		madeKey, err = p.loadOrGenerate(&p.encryptionKey, datadir.EncryptionKey, keyring.NewKey)
		if err != nil {
			return err
		}
		if err := p.recordAddress(); err != nil {
			return err
		}
	}
	if p.api && len(p.adminToken) < shortToken {
		p.log.Warn("POSTRIDER_ADMIN_TOKEN is short enough to guess; use 16 random characters or more")
	}
	config := p.databaseConfig()
	config.Wait = true
	p.store, err = p.connect(ctx, config)
	if wrong, ok := errors.AsType[*keyring.WrongKeyError](err); ok && madeKey {
		return errors.Join(errors.New("the database is encrypted with the key "+wrong.Needed+
			", which is neither in POSTRIDER_ENCRYPTION_KEY nor in the data directory"), os.Remove(p.dataDir.Path(datadir.EncryptionKey)))
	}
	if _, wrong := errors.AsType[*keyring.WrongKeyError](err); wrong && p.hasOtherKeyOnDisk() {
		return fmt.Errorf("%w; %s holds another key, which was generated earlier", err, p.dataDir.Path(datadir.EncryptionKey))
	}
	if err != nil {
		return err
	}
	p.onStop(p.store.DB().Close)
	if madeKey && p.databaseURL != "" {
		p.log.Warn("back up the new encryption key: without it the database's secrets cannot be read", "file", p.dataDir.Path(datadir.EncryptionKey))
	}
	clearURLs, err := store.HasClearURLs(p.store.DB().Read(ctx))
	if err != nil {
		return err
	}
	if clearURLs {
		p.log.Warn("endpoints' URLs are still stored unencrypted: once no server of the previous release is left, run `postrider keys reseal`")
	}
	if err := p.warnOfLeftovers(ctx); err != nil {
		return err
	}
	p.queue = queue.New(p.store, p.orgConcurrency)
	p.metrics = telemetry.NewMetrics(p.store.DB().Ping, p.queue)
	return nil
}

// warnOfLeftovers must run before the service adds the profile's types to the catalog.
func (p *process) warnOfLeftovers(ctx context.Context) error {
	findings, err := leftover.Diagnose(ctx, p.store, p.active)
	if err != nil {
		return fmt.Errorf("comparing the catalog with the profile: %w", err)
	}
	for _, finding := range findings {
		if finding.Severity != diagnosis.OK {
			p.log.Warn(finding.Message, "fix", finding.Fix)
		}
	}
	return nil
}

// hasOtherKeyOnDisk reports whether the data directory has a key that differs from the one in use.
func (o *options) hasOtherKeyOnDisk() bool {
	stored, err := o.dataDir.Read(datadir.EncryptionKey)
	return o.dataDir != "" && err == nil && stored != "" && stored != o.encryptionKey
}

// loadOrGenerate fills a secret that was not given from its file in the data directory, which it makes the first time.
func (o *options) loadOrGenerate(secret *string, file datadir.File, generate func() string) (made bool, err error) {
	if *secret != "" {
		return false, nil
	}
	*secret, err = o.dataDir.Read(file)
	if err != nil || *secret != "" {
		return false, err
	}
	*secret = generate()
	return true, o.dataDir.Write(file, *secret)
}

// connect opens the records in a database, with the settings' keys.
func (o *options) connect(ctx context.Context, config db.Config) (*store.Store, error) {
	var keys *keyring.Keyring
	if o.encryptionKey != "" {
		var err error
		keys, err = keyring.New(o.encryptionKey, o.decryptionKeys...)
		if err != nil {
			return nil, err
		}
	}
	database, err := db.Open(ctx, config)
	if err != nil {
		return nil, err
	}
	records, err := store.Open(ctx, database, keys)
	if err != nil {
		return nil, errors.Join(err, database.Close())
	}
	// A command that lacks the key says so itself.
	if !o.encryptPayloads || keys == nil {
		return records, nil
	}
	if err := records.EncryptPayloads(ctx); err != nil {
		return nil, errors.Join(err, database.Close())
	}
	return records, nil
}
