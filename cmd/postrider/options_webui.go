package main

import "github.com/spf13/pflag"

const webUIFlag = "temporal-ui-proxy"

func (o *options) webUIFlags(f *pflag.FlagSet) {
	f.BoolVar(&o.webUIProxy, webUIFlag, false, "serve the Temporal Web UI to admins at /temporal (implied by --dev)")
}

// servesWebUI lets --temporal-ui-proxy=false overrule --dev.
func (o *options) servesWebUI() bool {
	if o.flags.Changed(webUIFlag) {
		return o.webUIProxy
	}
	return o.dev
}
