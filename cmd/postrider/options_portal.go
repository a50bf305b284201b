package main

import (
	"fmt"

	"github.com/spf13/pflag"

	"github.com/postrider-dev/postrider/internal/portal"
)

// portalOptions are the settings of the portal.
type portalOptions struct {
	frameOrigins      []string
	name, logo, color string
	publicCatalog     bool
}

func (o *options) portalFlags(f *pflag.FlagSet) {
	f.StringSliceVar(&o.portal.frameOrigins, "portal-frame-origin", nil, "`origin` that may embed the portal in a frame (repeatable)")
	f.StringVar(&o.portal.name, "portal-name", portal.DefaultName, "the platform's `name`, in the portal's header and titles")
	f.StringVar(&o.portal.logo, "portal-logo", "", "PNG, JPEG, GIF, WebP or SVG `file` with the platform's logo")
	f.StringVar(&o.portal.color, "portal-color", "", "colour of the portal's buttons and links, in `hex`, such as 0a7d5a")
	f.BoolVar(&o.portal.publicCatalog, "portal-public-catalog", false, "show the event catalog to anyone, at /portal/catalog")
}

// checkPortal fails if a setting of the portal is wrong.
func (o *options) checkPortal() error {
	_, err := o.portal.config()
	return err
}

// config returns the part of the portal's configuration that these settings decide.
func (o portalOptions) config() (portal.Config, error) {
	brand, err := o.brand()
	if err != nil {
		return portal.Config{}, err
	}
	config := portal.Config{Brand: brand, PublicCatalog: o.publicCatalog}
	for _, text := range o.frameOrigins {
		origin, err := portal.ParseOrigin(text)
		if err != nil {
			return config, fmt.Errorf("--portal-frame-origin: %w", err)
		}
		config.FrameOrigins = append(config.FrameOrigins, origin)
	}
	return config, nil
}

func (o portalOptions) brand() (brand portal.Brand, err error) {
	brand.Name, err = portal.ParseName(o.name)
	if err != nil {
		return brand, fmt.Errorf("--portal-name: %w", err)
	}
	if o.logo != "" {
		brand.Logo, err = portal.ReadLogo(o.logo)
		if err != nil {
			return brand, fmt.Errorf("--portal-logo: %w", err)
		}
	}
	if o.color != "" {
		color, err := portal.ParseColor(o.color)
		if err != nil {
			return brand, fmt.Errorf("--portal-color: %w", err)
		}
		brand.Color = &color
	}
	return brand, nil
}
