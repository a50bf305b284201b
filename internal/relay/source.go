package relay

import (
	"context"
	"fmt"
	"log/slog"
	"net/url"
	"slices"
	"strings"

	"github.com/postrider-dev/postrider/internal/db/postgresdb"
)

const urlFlag = "--outbox-url"

// SetupError is a set-up that cannot work, however long one waits. It holds no password.
type SetupError = postgresdb.SetupError

var errMalformed = &SetupError{
	Cause: urlFlag + " is not of the form postgres://user:password@host:5432/database or mysql://user:password@host:3306/database",
	Cure:  "percent-encode any of @ / ? # % in the password",
}

// Source is a database that has an outbox.
type Source struct {
	// Name stands for it in logs, metrics and findings. It holds no user or password.
	Name string
	open func(context.Context, *slog.Logger) (*table, error)
}

// ParseSources reads the values of --outbox-url. It connects to nothing, and its errors quote no URL.
func ParseSources(urls []string) ([]Source, error) {
	var sources []Source
	for _, text := range urls {
		source, err := parseSource(text)
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(sources, func(earlier Source) bool { return earlier.Name == source.Name }) {
			return nil, &SetupError{Cause: fmt.Sprintf("%s names %s twice", urlFlag, source.Name), Cure: "give it once"}
		}
		sources = append(sources, source)
	}
	return sources, nil
}

func parseSource(text string) (Source, error) {
	parsed, err := url.Parse(text)
	if err != nil || parsed.Opaque != "" || hasSpiltPassword(parsed) {
		return Source{}, errMalformed
	}
	source := Source{Name: parsed.Host + parsed.Path}
	switch parsed.Scheme {
	case "postgres", "postgresql":
		if schema := parsed.Query().Get("search_path"); schema != "" {
			source.Name += "/" + schema
		}
		source.open = func(ctx context.Context, log *slog.Logger) (*table, error) { return openPostgres(ctx, text, log) }
	case "mysql", "mariadb":
		config, err := parseMySQL(parsed)
		if err != nil {
			return Source{}, err
		}
		source.open = func(ctx context.Context, _ *slog.Logger) (*table, error) { return openMySQL(ctx, config) }
	default:
		return Source{}, errMalformed
	}
	return source, nil
}

// hasSpiltPassword finds a password with a bare / ? or #, whose parts would be taken for the host and what follows it.
func hasSpiltPassword(parsed *url.URL) bool {
	firstName, _, _ := strings.Cut(parsed.RawQuery, "=")
	return strings.Contains(parsed.Path+firstName, "@") || parsed.Fragment != "" ||
		parsed.User == nil && parsed.Path == "" && strings.Contains(parsed.RawQuery, "@")
}

// connect opens the table, and checks that it can be used. The error is a *SetupError if trying again cannot help.
func (s Source) connect(ctx context.Context, log *slog.Logger) (*table, error) {
	t, err := s.open(ctx, log)
	if err != nil {
		return nil, err
	}
	if err := t.check(ctx); err != nil {
		t.close()
		return nil, err
	}
	return t, nil
}

// The cures that both databases share.
const (
	compareSchema = "give it the columns, types and indexes that `postrider outbox schema` prints"
	grantRights   = "GRANT SELECT, DELETE, UPDATE (error) ON postrider_outbox to the URL's user"
)
