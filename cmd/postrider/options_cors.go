package main

import (
	"github.com/spf13/pflag"

	"github.com/postrider-dev/postrider/internal/settings"
)

func (o *options) corsFlags(f *pflag.FlagSet) {
	f.Var(settings.Many(&o.corsOrigins, "origin", settings.Origin), "cors-origin", "origin whose pages may call the API with a token (repeatable)")
}
