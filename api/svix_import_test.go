package api_test

import (
	"context"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/sviximport"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

// watching is told of each request before it is sent.
type watching func(*http.Request)

func (w watching) RoundTrip(request *http.Request) (*http.Response, error) {
	w(request)
	return http.DefaultTransport.RoundTrip(request)
}

func importConfig(t *testing.T, source, target *rig.Rig, watch watching) sviximport.Config {
	from, err := sviximport.NewServer(source.URL, source.Token, &http.Client{})
	require.NoError(t, err)
	to, err := sviximport.NewServer(target.URL, target.Token, &http.Client{Transport: watch})
	require.NoError(t, err)
	return sviximport.Config{Source: from, Target: to, Progress: func(int, int) {}}
}

func TestASvixImportLeavesArchivedTypesArchived(t *testing.T) {
	t.Parallel()
	source, target := rig.New(t, underSvix), rig.New(t, underSvix)
	newShop(t, source, 200)
	source.Post(v1+"/event-type", `{"name":"old","description":"","schemas":{"1":{"type":"object"}}}`).Is(201)
	source.Post(v1+"/event-type", `{"name":"unused","description":"","archived":true}`).Is(201)
	source.Do("PATCH", shop+"/endpoint/main", `{"eventTypes":["old"],"throttleRate":3,"headers":{"X-Team":"a"}}`).Is(200)
	source.Do("DELETE", v1+"/event-type/old", "").Is(204)
	archived := func() []string { return column(target.Get(v1+"/event-type?include_archived=true"), "archived") }

	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	_, err := sviximport.Run(ctx, importConfig(t, source, target, func(request *http.Request) {
		if strings.Contains(request.URL.Path, "/endpoint/") {
			interrupt()
		}
	}))
	require.ErrorIs(t, err, context.Canceled)
	require.Equal(t, []string{"true", "true"}, archived())

	writes := func() (methods []string) {
		report, err := sviximport.Run(t.Context(), importConfig(t, source, target, func(request *http.Request) {
			if request.Method != http.MethodGet {
				methods = append(methods, request.Method)
			}
		}))
		require.NoError(t, err)
		require.Empty(t, report.Differences)
		require.Equal(t, []string{"true", "true"}, archived())
		return methods
	}
	writes()
	require.Equal(t, "old", target.Get(shop+"/endpoint/main").Text("eventTypes.0"))
	require.Empty(t, writes())
	secret := source.Post(shop+"/endpoint/main/secret/rotate", "").Is(200).Text("key")
	require.Equal(t, []string{"PUT"}, writes())
	require.Equal(t, secret, target.Get(shop+"/endpoint/main/secret").Text("key"))
}

func TestASvixImportListsAStaleApplication(t *testing.T) {
	t.Parallel()
	source, target := rig.New(t, underSvix), rig.New(t, underSvix)
	fresh := source.Do("PUT", shop, `{"name":"Shop"}`).Is(201).Text("id")
	stale := target.Do("PUT", shop, `{"name":"Shop"}`).Is(201).Text("id")
	for dryRun, verb := range map[bool]string{true: "would not be imported", false: "not imported"} {
		config := importConfig(t, source, target, func(*http.Request) {})
		config.DryRun = dryRun
		report, err := sviximport.Run(t.Context(), config)
		require.NoError(t, err)
		require.ElementsMatch(t, []sviximport.Difference{
			{Record: "app/" + stale, Detail: "is in Postrider and not at the source; delete it, unless it should get messages"},
			{Record: "app/" + fresh, Detail: verb + ", nor its endpoints: its uid belongs to " + stale +
				", which is not at the source; delete that copy in Postrider, and import again"},
		}, report.Differences)
	}
}
