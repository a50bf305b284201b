// Package webui is Temporal's Web UI as a handler. It opens no port, and has no authentication: whoever serves it must
// check each request first. The UI's own server can only listen, so the handler is put together from that server's parts.
package webui

import (
	"fmt"
	"io/fs"
	"net/http"

	"github.com/labstack/echo/v4"
	"github.com/labstack/echo/v4/middleware"
	"github.com/temporalio/ui-server/v2/server/api"
	"github.com/temporalio/ui-server/v2/server/config"
	"github.com/temporalio/ui-server/v2/server/headers"
	"github.com/temporalio/ui-server/v2/server/route"
	"github.com/temporalio/ui-server/v2/ui"
	"go.temporal.io/api/workflowservice/v1"
	"google.golang.org/grpc"
)

// Config says which Temporal the UI shows, and where browsers find it.
type Config struct {
	Temporal  *grpc.ClientConn
	Namespace string
	// PublicPath is the UI's path in a browser. Requests come without it.
	PublicPath string
}

// New returns the UI's pages, files and API.
func New(c Config) (http.Handler, error) {
	settings, err := config.NewConfigProviderWithRefresh(&config.Config{
		TemporalGRPCAddress: c.Temporal.Target(), DefaultNamespace: c.Namespace, EnableUI: true, DisableNewsFetch: true,
	})
	if err != nil {
		return nil, fmt.Errorf("configuring the Web UI: %w", err)
	}
	e := echo.New()
	e.Use(middleware.Gzip())
	forwarded := []api.Middleware{headers.WithForwardHeaders([]string{"Caller-Type"})}
	e.GET("/api/v1/settings", api.GetSettings(settings))
	e.GET("/api/v1"+api.WorkflowRawHistoryUrl, api.WorkflowRawHistoryHandler(workflowservice.NewWorkflowServiceClient(c.Temporal)))
	e.Any("/api/v1/*", api.TemporalAPIHandler(settings, forwarded, c.Temporal))
	if err := addPages(e, c.PublicPath); err != nil {
		return nil, fmt.Errorf("reading the Web UI's files: %w", err)
	}
	return e, nil
}

func addPages(e *echo.Echo, publicPath string) error {
	all, err := ui.Assets()
	if err != nil {
		return err
	}
	assets, err := fs.Sub(all, "local")
	if err != nil {
		return err
	}
	index, err := indexPage(assets, publicPath)
	if err != nil {
		return err
	}
	files := echo.WrapHandler(http.FileServerFS(assets))
	e.GET("/favicon.ico", files)
	e.GET("/_app/*", files)
	e.GET("/_app/immutable/*", func(c echo.Context) error {
		c.Response().Header().Set("Cache-Control", "private, max-age=86400")
		return files(c)
	})
	route.SetRenderRoute(e, "/")
	// The UI comes here after a 401. A request that got this far has signed in again.
	e.GET("/login", func(c echo.Context) error { return c.Redirect(http.StatusSeeOther, publicPath+"/") })
	e.GET("/*", func(c echo.Context) error { return c.HTML(http.StatusOK, index) })
	return nil
}
