package portal

import (
	"cmp"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

const (
	everyType       = "*"
	subscribeAll    = "all"
	subscribeChosen = "chosen"
)

// endpointValues fills the form so that readEndpoint gives the same settings back.
// A subscription that has no checkbox, such as a pattern, goes in the eventTypes text field.
func endpointValues(e *service.Endpoint, types []models.EventType) url.Values {
	auth := cmp.Or(e.Credentials.Auth, &models.Auth{})
	values := url.Values{
		"url":                {e.URL},
		"name":               {e.Name},
		"description":        {e.Description},
		"enabled":            ticked(e.Enabled),
		"subscribe":          {subscribeChosen},
		"channels":           {strings.Join(e.Channels, "\n")},
		"filter":             {e.Filter},
		"transform":          {e.Transform},
		"ordered":            ticked(e.Ordered),
		"asymmetric":         ticked(e.PublicKey != ""),
		"max_concurrency":    {strconv.Itoa(e.MaxConcurrency)},
		"auth.type":          {string(auth.Type)},
		"auth.token_url":     {auth.TokenURL},
		"auth.client_id":     {auth.ClientID},
		"auth.client_secret": {auth.ClientSecret},
		"auth.scopes":        {strings.Join(auth.Scopes, " ")},
		"auth.audience":      {auth.Audience},
		"auth.certificate":   {auth.Certificate},
		"auth.private_key":   {auth.PrivateKey},
	}
	for _, field := range auth.Type.BrokerFields() {
		values.Set("auth."+field.Name, *field.In(auth))
	}
	if e.RateLimit != 0 {
		values.Set("rate_limit", strconv.FormatFloat(e.RateLimit, 'f', -1, 64))
	}
	var patterns, headers []string
	for _, pattern := range e.EventTypes {
		switch {
		case pattern == everyType:
			values.Set("subscribe", subscribeAll)
		case slices.ContainsFunc(types, func(t models.EventType) bool { return t.Name == pattern }):
			values.Add("type", pattern)
		default:
			patterns = append(patterns, pattern)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(e.Credentials.Headers)) {
		headers = append(headers, name+": "+e.Credentials.Headers[name])
	}
	values.Set("eventTypes", strings.Join(patterns, ", "))
	values.Set("headers", strings.Join(headers, "\n"))
	return values
}

// readEndpoint reads a submitted form. broker is nil for a webhook's, and storedURL is empty for a new endpoint's.
func readEndpoint(f form, broker *brokerForm, storedURL string) (service.EndpointInput, error) {
	address, err := broker.readURL(f, storedURL)
	if err != nil {
		return service.EndpointInput{}, err
	}
	in := service.EndpointInput{
		URL:         &address,
		Name:        new(f.text("name")),
		Description: new(f.text("description")),
		Enabled:     new(f.on("enabled")),
		Filter:      new(f.text("filter")),
		Transform:   new(f.text("transform")),
		Ordered:     new(f.on("ordered")),
		Asymmetric:  new(f.on("asymmetric")),
		EventTypes:  &[]string{everyType},
		Auth:        readAuth(f),
	}
	if f.Has("subscribe", subscribeChosen) {
		in.EventTypes = new(slices.Concat(f.values["type"], f.words("eventTypes")))
	}
	// A form that an earlier release showed has no such field, and must not remove the channels.
	if f.values.Has("channels") {
		in.Channels = new(f.lines("channels"))
	}
	rate, err := strconv.ParseFloat(cmp.Or(f.text("rate_limit"), "0"), 64)
	if err != nil {
		return in, service.Invalid("rate_limit", "must be a number, such as 10 or 0.5")
	}
	concurrency, err := f.whole("max_concurrency", models.DefaultMaxConcurrency)
	if err != nil {
		return in, err
	}
	headers, err := readHeaders(f.text("headers"))
	if err != nil {
		return in, err
	}
	in.RateLimit = &rate
	in.MaxConcurrency = &concurrency
	in.Headers = &headers
	return in, nil
}

func readHeaders(text string) (map[string]string, error) {
	headers := map[string]string{}
	for i, line := range strings.Split(text, "\n") {
		if strings.TrimSpace(line) == "" {
			continue
		}
		name, value, ok := strings.Cut(line, ":")
		if !ok {
			return nil, service.Invalid("headers", "line %d has no colon; write it as Name: value", i+1)
		}
		name = strings.TrimSpace(name)
		if _, twice := headers[name]; twice {
			return nil, service.Invalid("headers", "line %d repeats an earlier header", i+1)
		}
		headers[name] = strings.TrimSpace(value)
	}
	return headers, nil
}

// readAuth reads only the fields of the chosen type of authentication, because the browser also sends the hidden ones.
func readAuth(f form) *models.Auth {
	auth := &models.Auth{Type: models.AuthType(f.text("auth.type"))}
	switch auth.Type {
	case models.AuthOAuth2:
		auth.TokenURL = f.text("auth.token_url")
		auth.ClientID = f.text("auth.client_id")
		auth.ClientSecret = f.text("auth.client_secret")
		auth.Scopes = strings.Fields(f.text("auth.scopes"))
		auth.Audience = f.text("auth.audience")
	case models.AuthCertificate:
		auth.Certificate = f.text("auth.certificate")
		auth.PrivateKey = f.text("auth.private_key")
	default:
		for _, field := range auth.Type.BrokerFields() {
			*field.In(auth) = f.text("auth." + field.Name)
		}
	}
	return auth
}
