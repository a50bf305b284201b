package main

import "github.com/spf13/pflag"

// portalOptions are the settings of the portal.
type portalOptions struct {
	frameOrigins []string
}

func (o *options) portalFlags(f *pflag.FlagSet) {
	f.StringSliceVar(&o.portal.frameOrigins, "portal-frame-origin", nil, "`origin` that may embed the portal in a frame (repeatable)")
}
