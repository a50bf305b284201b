package profile

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"time"

	"go.yaml.in/yaml/v3"
)

var profileName = regexp.MustCompile(`^[a-z0-9][a-z0-9._-]{0,63}$`)

// parse reads a profile. If its name is in reserved, its format must equal the reserved one.
func parse(file string, source []byte, reserved Formats) (*Profile, error) {
	var r reader
	var p *Profile
	if root := r.document(source); root != nil {
		p = r.profile(root, reserved)
	}
	if len(r.problems) > 0 {
		slices.SortStableFunc(r.problems, func(a, b Problem) int { return cmp.Compare(a.Line, b.Line) })
		return nil, &FileError{File: file, Problems: r.problems}
	}
	return p, nil
}

func (r *reader) profile(root *yaml.Node, reserved Formats) *Profile {
	whole := entry{&yaml.Node{Value: "a profile", Line: root.Line}, root}
	s := r.section(whole, "name", "format", "policy", "routes", "catalog")
	nameEntry := r.require(s, "name", "a line such as `name: acme`")
	name, named := r.scalar(nameEntry)
	if named && !profileName.MatchString(name) {
		r.fail(nameEntry.value, "%.80q cannot be a name; use up to 64 lower-case letters, digits, dots, - and _", name)
	}
	format := r.format(name, r.require(s, "format", "one with body, headers and signature"))
	if builtin := reserved[name]; builtin != nil && r.failures == 0 && !builtin.equal(format) {
		r.fail(nameEntry.value, "the format differs from the built-in %q, and endpoints know their format by name; "+
			"give this profile another name", name)
	}
	return &Profile{
		Name:    name,
		Format:  format,
		Policy:  r.policy(s.keys["policy"]),
		Routes:  r.routes(s.keys["routes"]),
		Catalog: r.catalog(name, s.keys["catalog"]),
	}
}

func (r *reader) routes(e entry) []RouteSet {
	var routes []RouteSet
	before := r.failures
	for _, item := range r.list(e) {
		if set := choose(r, item, RoutesUnprefixed, RoutesOutbound, RoutesSvix); !slices.Contains(routes, set) {
			routes = append(routes, set)
		}
	}
	clashing := slices.DeleteFunc(slices.Clone(routes), func(set RouteSet) bool { return set == RoutesSvix })
	if len(clashing) > 1 && r.failures == before {
		r.fail(e.key, "%s both claim the path /webhooks; keep one of them", join(clashing, " and "))
	}
	return routes
}

func (r *reader) policy(e entry) Policy {
	s := r.section(e, "retry_schedule", "retry_jitter", "attempt_timeout", "max_endpoints", "count_enabled_only",
		"readable_secrets", "rotation_overlap", "new_secret_on_url_change", "offered_formats",
		"test_event_type", "obey_retry_after", "disable_on_gone", "disable_after")
	p := defaultPolicy()
	if schedule := s.keys["retry_schedule"]; !schedule.absent() {
		p.RetrySchedule = r.schedule(schedule)
	}
	if text, ok := r.scalar(s.keys["retry_jitter"]); ok {
		var err error
		p.RetryJitter, err = ParseJitter(text)
		if err != nil {
			r.fail(s.keys["retry_jitter"].value, "retry_jitter cannot be %.40q; %v", text, err)
		}
	}
	if timeout, ok := r.duration(s.keys["attempt_timeout"]); ok {
		p.AttemptTimeout = timeout
		if timeout == 0 || timeout > MaxAttemptTimeout {
			r.fail(s.keys["attempt_timeout"].value, "attempt_timeout is out of range; make it more than 0 and at most 5m")
		}
	}
	if text, ok := r.scalar(s.keys["max_endpoints"]); ok {
		limit, err := strconv.Atoi(text)
		p.MaxEndpoints = limit
		if err != nil || limit < 0 {
			r.fail(s.keys["max_endpoints"].value, "max_endpoints cannot be %.40q; write a whole number, or 0 for no limit", text)
		}
	}
	if overlap, ok := r.duration(s.keys["rotation_overlap"]); ok {
		p.RotationOverlap = overlap
		if err := CheckOverlap(overlap); err != nil {
			r.fail(s.keys["rotation_overlap"].value, "rotation_overlap is out of range; %v", err)
		}
	}
	for _, item := range r.list(s.keys["offered_formats"]) {
		p.OfferedFormats = append(p.OfferedFormats, r.line(item))
	}
	p.TestEventType = cmp.Or(r.eventTypeName(s.keys["test_event_type"]), p.TestEventType)
	p.CountEnabledOnly = r.boolean(s.keys["count_enabled_only"])
	p.ReadableSecrets = r.boolean(s.keys["readable_secrets"])
	p.NewSecretOnURLChange = r.boolean(s.keys["new_secret_on_url_change"])
	p.ObeyRetryAfter = r.boolean(s.keys["obey_retry_after"])
	p.DisableOnGone = r.boolean(s.keys["disable_on_gone"])
	p.DisableAfter, _ = r.duration(s.keys["disable_after"])
	return p
}

func (r *reader) schedule(e entry) []time.Duration {
	var waits []time.Duration
	for _, item := range r.list(e) {
		wait, ok := r.duration(item)
		if ok && wait == 0 {
			r.fail(item.value, "a wait cannot be 0; lengthen it, or write [] for no retries")
		}
		waits = append(waits, wait)
	}
	return waits
}
