// Package doctor owns `postrider doctor`: it runs the checks of an installation in order, and prints what they find.
// It changes nothing, and works beside running servers.
package doctor

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/diagnosis"
	"github.com/postrider-dev/postrider/internal/keyring"
	"github.com/postrider-dev/postrider/internal/leftover"
	"github.com/postrider-dev/postrider/internal/mailer"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/relay"
	"github.com/postrider-dev/postrider/internal/source"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// Config is a server's settings, as far as they are checked.
type Config struct {
	Database db.Config
	// EncryptionKey may be empty, which is a finding.
	EncryptionKey  string
	DecryptionKeys []string
	// Profile is what the catalog is compared with. It may be nil.
	Profile *profile.Profile
	// Mailer is nil without --smtp-url.
	Mailer   *mailer.Mailer
	Outboxes []relay.Source
	Sources  []source.Source
	// CheckTemporal is given the installation's id, which is zero if the database did not say.
	CheckTemporal func(ctx context.Context, installation uuid.UUID) []diagnosis.Finding
}

// Run makes every check that can be made. One that depends on a broken part is reported as skipped.
func Run(ctx context.Context, config Config) Report {
	report := checkInstallation(ctx, config)
	for _, outbox := range config.Outboxes {
		report = append(report, outbox.Diagnose(ctx)...)
	}
	for _, broker := range config.Sources {
		report = append(report, broker.Diagnose(ctx))
	}
	return report
}

func checkInstallation(ctx context.Context, config Config) Report {
	report := Report(db.Diagnose(ctx, config.Database))
	var database *db.DB
	err := errors.New("the database cannot be used")
	if report.count(diagnosis.Fault) == 0 {
		database, err = openRecords(ctx, config.Database)
	}
	if errors.Is(err, errNoRecords) {
		report = append(report, diagnosis.Finding{
			Check: diagnosis.Database, Severity: diagnosis.Fault, Message: errNoRecords.Error(),
			Fix: "check --database-url, --database-schema and --data-dir; if the installation is new, start a server",
		})
	}
	if err != nil {
		report = append(report, skipped(diagnosis.Keys, err))
		report = append(report, config.CheckTemporal(ctx, uuid.Nil)...)
		return append(report, skipped(diagnosis.Overdue, err))
	}
	defer database.Close()

	// If this fails, so do the other reads, which report it.
	installation, _ := store.InstallationID(database.Read(ctx))
	report = append(report, checkKeys(ctx, database, config))
	if config.Profile != nil {
		report = append(report, checkCatalog(ctx, database, config.Profile)...)
	}
	report = append(report, config.CheckTemporal(ctx, installation)...)
	report = append(report, checkOverdue(ctx, database)...)
	report = append(report, checkBadMessages(ctx, database)...)
	return append(report, checkAlerts(ctx, database, config.Mailer)...)
}

var errNoRecords = errors.New("no server has used this database yet")

func openRecords(ctx context.Context, config db.Config) (*db.DB, error) {
	config.Log = nil
	database, err := db.OpenAsIs(ctx, config)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, errNoRecords
	}
	if err != nil {
		return nil, err
	}
	if !database.Read(ctx).Migrator().HasTable(&models.Delivery{}) {
		return nil, errors.Join(errNoRecords, database.Close())
	}
	return database, nil
}

func skipped(check diagnosis.Check, why error) diagnosis.Finding {
	return diagnosis.Finding{
		Check: check, Severity: diagnosis.Warning, Message: "not checked: " + why.Error(), Fix: "fix the fault above, then run this again",
	}
}

func checkCatalog(ctx context.Context, database *db.DB, active *profile.Profile) []diagnosis.Finding {
	records, err := store.Open(ctx, database, nil)
	if err != nil {
		return []diagnosis.Finding{skipped(leftover.Check, err)}
	}
	findings, err := leftover.Diagnose(ctx, records, active)
	if err != nil {
		return []diagnosis.Finding{skipped(leftover.Check, err)}
	}
	return findings
}

func checkKeys(ctx context.Context, database *db.DB, config Config) diagnosis.Finding {
	fault := func(message, fix string) diagnosis.Finding {
		return diagnosis.Finding{Check: diagnosis.Keys, Severity: diagnosis.Fault, Message: message, Fix: fix}
	}
	if config.EncryptionKey == "" {
		return fault("there is no encryption key in POSTRIDER_ENCRYPTION_KEY or in the data directory", "give the servers' key, or their --data-dir")
	}
	keys, err := keyring.New(config.EncryptionKey, config.DecryptionKeys...)
	if err != nil {
		return fault(err.Error(), "copy the servers' key again, whole")
	}
	err = store.CheckKeys(database.Read(ctx), keys)
	if wrong, ok := errors.AsType[*keyring.WrongKeyError](err); ok {
		message := fmt.Sprintf("the database is encrypted with the key %s, and POSTRIDER_ENCRYPTION_KEY is %s", wrong.Needed, wrong.Given)
		return fault(message, "give the right key; during a rotation, give the old one in POSTRIDER_DECRYPTION_KEY")
	}
	if err != nil {
		return fault(err.Error(), "check that the database's user may read Postrider's tables")
	}

	clearURLs, err := store.HasClearURLs(database.Read(ctx))
	if err != nil {
		return fault(err.Error(), "check that the database's user may read Postrider's tables")
	}
	if clearURLs {
		return diagnosis.Finding{
			Check: diagnosis.Keys, Severity: diagnosis.Warning, Message: "endpoints' URLs are still stored unencrypted",
			Fix: "once no server of the previous release is left, run `postrider keys reseal`",
		}
	}
	if len(config.DecryptionKeys) > 0 {
		alone, err := keyring.New(config.EncryptionKey)
		if err == nil && store.CheckKeys(database.Read(ctx), alone) != nil {
			return diagnosis.Finding{
				Check: diagnosis.Keys, Severity: diagnosis.Warning, Message: "some secrets are still encrypted with a key in POSTRIDER_DECRYPTION_KEY",
				Fix: "once every server has the new key, run `postrider keys reseal`",
			}
		}
	}
	return diagnosis.Finding{Check: diagnosis.Keys, Severity: diagnosis.OK, Message: "the key " + keys.CurrentID() + " opens the database"}
}
