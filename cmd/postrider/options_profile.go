package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/routing"
	"github.com/postrider-dev/postrider/internal/settings"
)

// longestWait keeps a schedule within the embedded Temporal's retention.
const longestWait = 6 * 24 * time.Hour

type profileOptions struct {
	name    string
	formats []string
	// policy holds the overrides. Only those whose flags were given count.
	policy profile.Policy
}

func (o *options) profileFlags(f *pflag.FlagSet) {
	p := &o.profile.policy
	f.StringVar(&o.profile.name, "profile", "rialto", "built-in profile's `name`, or a YAML file")
	f.StringSliceVar(&o.profile.formats, "format", nil, "profile `file`, or built-in's name, whose format endpoints may also have (repeatable)")
	f.StringSliceVar(&p.OfferedFormats, "offered-formats", nil, "the only `formats` that organizations may choose, beside the profile's; without it the portal offers those of --format")
	f.Var(settings.Many(&p.RetrySchedule, "waits", settings.Between(time.Millisecond, longestWait)), "retry-schedule", "waits between attempts, as 30s,2m,15m (default: the profile's)")
	f.Var(settings.One(&p.RetryJitter, "share", "", profile.ParseJitter), "retry-jitter", "most that is added to each wait at random, as 0.2; --retry-schedule alone makes it 0 (default: the profile's)")
	f.Var(settings.One(&p.AttemptTimeout, "duration", "", settings.Between(time.Millisecond, profile.MaxAttemptTimeout)), "attempt-timeout", "how long an attempt may take (default: the profile's)")
	f.Var(settings.One(&p.MaxEndpoints, "number", "", settings.AtLeast(0)), "max-endpoints", "endpoints for each organization; 0 is no limit (default: the profile's)")
	f.BoolVar(&p.CountEnabledOnly, "count-enabled-only", false, "count only enabled endpoints toward that limit (default: the profile's)")
	f.BoolVar(&p.ReadableSecrets, "readable-secrets", false, "let secrets be read again (default: the profile's)")
	f.Var(settings.One(&p.RotationOverlap, "duration", "", parseOverlap), "rotation-overlap", "overlap that the portal proposes when a secret is rotated (default: the profile's)")
	f.BoolVar(&p.NewSecretOnURLChange, "new-secret-on-url-change", false, "give an endpoint a new secret when its URL changes (default: the profile's)")
	typeName := func(name string) (string, error) { return name, routing.CheckTypeName(name) }
	f.Var(settings.One(&p.TestEventType, "type", "", typeName), "test-event-type", "type of test events (default: the profile's)")
	f.BoolVar(&p.ObeyRetryAfter, "obey-retry-after", false, "let Retry-After lengthen a wait (default: the profile's)")
	f.BoolVar(&p.DisableOnGone, "disable-on-gone", false, "disable an endpoint that responds with 410 (default: the profile's)")
	f.Var(settings.One(&p.DisableAfter, "duration", "", settings.Duration), "disable-after", "disable an endpoint after failing for so long; 0 is never (default: the profile's)")
}

func parseOverlap(text string) (time.Duration, error) {
	overlap, err := settings.Duration(text)
	if err != nil {
		return 0, err
	}
	return overlap, profile.CheckOverlap(overlap)
}

func override[T any](flags *pflag.FlagSet, name string, target *T, value T) {
	if flags.Changed(name) {
		*target = value
	}
}

// loadProfile returns the server's profile with its overrides, and all the formats that endpoints may have.
func (o *options) loadProfile() (*profile.Profile, profile.Formats, error) {
	loaded, err := profile.Load(o.profile.name)
	if err != nil {
		return nil, nil, fmt.Errorf("--profile: %w", err)
	}
	own := *loaded
	to := &own.Policy
	from := o.profile.policy
	override(o.flags, "retry-schedule", &to.RetrySchedule, from.RetrySchedule)
	override(o.flags, "retry-schedule", &to.RetryJitter, 0) // an operator's own waits are exact unless they ask for jitter
	override(o.flags, "retry-jitter", &to.RetryJitter, from.RetryJitter)
	override(o.flags, "attempt-timeout", &to.AttemptTimeout, from.AttemptTimeout)
	override(o.flags, "max-endpoints", &to.MaxEndpoints, from.MaxEndpoints)
	override(o.flags, "count-enabled-only", &to.CountEnabledOnly, from.CountEnabledOnly)
	override(o.flags, "readable-secrets", &to.ReadableSecrets, from.ReadableSecrets)
	override(o.flags, "rotation-overlap", &to.RotationOverlap, from.RotationOverlap)
	override(o.flags, "new-secret-on-url-change", &to.NewSecretOnURLChange, from.NewSecretOnURLChange)
	override(o.flags, "offered-formats", &to.OfferedFormats, from.OfferedFormats)
	override(o.flags, "test-event-type", &to.TestEventType, from.TestEventType)
	override(o.flags, "obey-retry-after", &to.ObeyRetryAfter, from.ObeyRetryAfter)
	override(o.flags, "disable-on-gone", &to.DisableOnGone, from.DisableOnGone)
	override(o.flags, "disable-after", &to.DisableAfter, from.DisableAfter)

	for _, file := range o.profile.formats {
		other, err := profile.Load(file)
		if err != nil {
			return nil, nil, fmt.Errorf("--format: %w", err)
		}
		own.Others = append(own.Others, other)
	}
	formats, err := profile.NewFormats(append([]*profile.Profile{&own}, own.Others...)...)
	if err != nil {
		return nil, nil, err
	}
	for i, name := range to.OfferedFormats {
		to.OfferedFormats[i] = strings.ToLower(strings.TrimSpace(name))
		if err := formats.Check(to.OfferedFormats[i]); err != nil {
			return nil, nil, fmt.Errorf("--offered-formats, or the profile's offered_formats, takes the names of built-in formats and of those given with --format: %w", err)
		}
	}
	return &own, formats, nil
}
