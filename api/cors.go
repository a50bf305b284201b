package api

import (
	"net/http"
	"time"

	"github.com/rs/cors"
)

// preflightLifetime is the longest that Chromium keeps the result of a preflight.
const preflightLifetime = 2 * time.Hour

// allowOrigins lets pages on origins call the API with a token. It responds to preflights itself, so they need no token
// and count against no budget. It never allows credentials, so a browser shows no page the response to a cookie.
func allowOrigins(origins []string, next http.Handler) http.Handler {
	if len(origins) == 0 {
		return next // The library takes an empty list for every origin.
	}
	return cors.New(cors.Options{
		AllowedOrigins: origins,
		AllowedMethods: []string{http.MethodGet, http.MethodHead, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete},
		// Pages add headers of their own, as for tracing. None grants anything without a token.
		AllowedHeaders: []string{"*"},
		ExposedHeaders: []string{"Allow", "Retry-After", "WWW-Authenticate", "X-Request-Id"},
		MaxAge:         int(preflightLifetime.Seconds()),
	}).Handler(next)
}
