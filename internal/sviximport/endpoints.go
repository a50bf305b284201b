package sviximport

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// format is the wire format that the receivers already verify, whatever the target's profile.
const format = "svix"

type endpoint struct {
	ID string `json:"id"`
	// EventTypes is the newer name of FilterTypes.
	EventTypes []string `json:"eventTypes"`
	endpointFields
	rate
}

type endpointFields struct {
	URL         string            `json:"url"`
	UID         string            `json:"uid,omitempty"`
	Description string            `json:"description"`
	Disabled    bool              `json:"disabled"`
	FilterTypes []string          `json:"filterTypes"`
	Channels    []string          `json:"channels"`
	Metadata    map[string]string `json:"metadata,omitempty"`
}

func (e endpoint) ids() (id, uid string) { return e.ID, e.UID }

func (f endpointFields) equal(other endpointFields) bool {
	return f.URL == other.URL && f.UID == other.UID && f.Description == other.Description && f.Disabled == other.Disabled &&
		sameSet(f.FilterTypes, other.FilterTypes) && sameSet(f.Channels, other.Channels) && maps.Equal(f.Metadata, other.Metadata)
}

func sameSet(a, b []string) bool {
	return slices.Equal(slices.Sorted(slices.Values(a)), slices.Sorted(slices.Values(b)))
}

// endpointInput makes an endpoint whole in one request, so that it never sends with another secret.
type endpointInput struct {
	endpointFields
	ThrottleRate int               `json:"throttleRate,omitempty"`
	Secret       string            `json:"secret"`
	Headers      map[string]string `json:"headers,omitempty"`
	Format       string            `json:"format"`
}

type secret struct {
	Key string `json:"key"`
}

type headers struct {
	Values map[string]string `json:"headers"`
	// Sensitive names the headers whose values the server does not show.
	Sensitive []string `json:"sensitive"`
}

func (h headers) names() []string {
	return append(slices.Sorted(maps.Keys(h.Values)), h.Sensitive...)
}

func (h headers) has(name string) bool {
	return slices.ContainsFunc(h.names(), func(own string) bool { return strings.EqualFold(own, name) })
}

type headersPatch struct {
	Values map[string]string `json:"headers"`
	Delete []string          `json:"deleteHeaders,omitempty"`
}

type transformation struct {
	Enabled bool   `json:"enabled"`
	Code    string `json:"code"`
}

// details is what the source keeps of an endpoint under routes of their own.
type details struct {
	secret      string
	headers     headers
	transformed bool
}

func notFound(err error) bool { return refusedWith(err, http.StatusNotFound) != nil }

func (im *importer) copyEndpoints(ctx context.Context, appPath string) error {
	listPath := appPath + "/endpoint"
	endpoints, err := list[endpoint](ctx, im.Source, listPath)
	if notFound(err) {
		im.differ(appPath, "was deleted at the source during the import")
		return nil
	}
	if err != nil {
		return err
	}
	present, err := list[endpoint](ctx, im.Target, listPath)
	notYetMade := im.DryRun && notFound(err)
	if err != nil && !notYetMade {
		return err
	}
	earlier := compareCopies(endpoints, present)
	for _, e := range endpoints {
		path := listPath + "/" + url.PathEscape(e.ID)
		if obstacle := earlier.obstacle(e); obstacle != "" {
			im.differ(path, "not imported: "+obstacle)
			continue
		}
		if err := im.copyEndpoint(ctx, path, e, earlier.byID[e.ID]); err != nil {
			return err
		}
	}
	for _, e := range earlier.stale {
		if !e.Disabled {
			im.differ(listPath+"/"+e.ID, "is in Postrider and not at the source; delete or disable it, unless it should get messages")
		}
	}
	return nil
}

// copyEndpoint is given the target's copy from an earlier run, or nil.
func (im *importer) copyEndpoint(ctx context.Context, path string, e endpoint, earlier *endpoint) error {
	d, err := im.readDetails(ctx, path)
	if notFound(err) {
		im.differ(path, "was deleted at the source during the import")
		return nil
	}
	if err != nil {
		return err
	}
	if d.secret == "" || strings.HasPrefix(d.secret, "whpk_") {
		im.differ(path, "not imported: the source does not show the key that it signs with")
		return nil
	}
	input := endpointInput{endpointFields: e.endpointFields, ThrottleRate: e.perSecond(), Secret: d.secret, Format: format}
	if input.FilterTypes == nil {
		input.FilterTypes = e.EventTypes
	}
	// Without its transformation the receiver would get another body. Whoever writes one anew enables the endpoint.
	if d.transformed && (earlier == nil || earlier.Disabled) {
		input.Disabled = true
	}
	if earlier == nil {
		input.Headers = d.headers.Values
	}
	err = im.putEndpoint(ctx, path, input, earlier)
	if r := refusedRecord(err); r != nil {
		im.differ(path, "not imported: "+r.Error())
		return nil
	}
	if err != nil {
		return err
	}
	im.count(&im.report.Endpoints)
	switch {
	case d.transformed && input.Disabled:
		im.differ(path, "imported disabled, without its JavaScript transformation; write a transform for it, then enable it")
	case d.transformed:
		im.differ(path, "is enabled without its JavaScript transformation; check that its transform does the same")
	}
	if earlier == nil {
		im.noteHiddenHeaders(path, d.headers, headers{})
		return nil
	}
	return im.updateHeaders(ctx, path, d.headers)
}

// putEndpoint writes nothing if the target's copy is known to be the same.
func (im *importer) putEndpoint(ctx context.Context, path string, input endpointInput, earlier *endpoint) error {
	if earlier != nil && earlier.equal(input.endpointFields) && earlier.perSecond() == input.ThrottleRate {
		current, err := get[secret](ctx, im.Target, path+"/secret")
		// A profile may keep secrets from being read.
		if err != nil && refusedWith(err, http.StatusForbidden) == nil && refusedRecord(err) == nil {
			return err
		}
		if current.Key == input.Secret {
			return nil
		}
	}
	if err := im.unarchiveFor(ctx, input.FilterTypes, earlier); err != nil {
		return err
	}
	return write(ctx, im, http.MethodPut, path, input)
}

func (im *importer) readDetails(ctx context.Context, path string) (details, error) {
	key, err := get[secret](ctx, im.Source, path+"/secret")
	if err != nil {
		return details{}, err
	}
	custom, err := get[headers](ctx, im.Source, path+"/headers")
	if err != nil {
		return details{}, err
	}
	script, err := get[transformation](ctx, im.Source, path+"/transformation")
	switch {
	case refusedWith(err, http.StatusNotFound, http.StatusNotImplemented) != nil:
		// Only the hosted service has transformations.
	case refusedWith(err, http.StatusForbidden) != nil:
		im.differ(path, "the source does not say whether it has a transformation; none is imported")
	case err != nil:
		return details{}, err
	}
	return details{secret: key.Key, headers: custom, transformed: script.Enabled && script.Code != ""}, nil
}

// updateHeaders makes the target's headers those of the source, and keeps the sensitive values that were set by hand.
func (im *importer) updateHeaders(ctx context.Context, path string, source headers) error {
	target, err := get[headers](ctx, im.Target, path+"/headers")
	if err != nil {
		return err
	}
	im.noteHiddenHeaders(path, source, target)
	patch := headersPatch{Values: map[string]string{}, Delete: slices.DeleteFunc(target.names(), source.has)}
	maps.Copy(patch.Values, source.Values)
	if len(patch.Delete) == 0 && maps.Equal(source.Values, target.Values) {
		return nil
	}
	err = write(ctx, im, http.MethodPatch, path+"/headers", patch)
	if r := refusedRecord(err); r != nil {
		im.differ(path, "its headers were not updated: "+r.Error())
		return nil
	}
	return err
}

func (im *importer) noteHiddenHeaders(path string, source, target headers) {
	for _, name := range source.Sensitive {
		if !target.has(name) {
			im.differ(path, fmt.Sprintf("imported without the header %s, whose value the source does not show; set it by hand", name))
		}
	}
}
