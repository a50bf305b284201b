package main

import (
	"errors"

	"github.com/spf13/pflag"
)

func (o *options) standbyFlags(f *pflag.FlagSet) {
	f.BoolVar(&o.standby, "temporal-standby", false, "if another process runs the embedded Temporal on this database, wait to take over from it")
}

// temporalProbeFlags are for `postrider temporal`, which serves no HTTP unless it is asked to. Their names are their own,
// because the command may share a settings file with an `api` on the same machine.
func (o *options) temporalProbeFlags(f *pflag.FlagSet) {
	f.StringVar(&o.listen, "temporal-probe-listen", "", "`address` that serves /healthz and /readyz")
	f.StringVar(&o.metricsListen, "temporal-metrics-listen", "", "`address` that serves /metrics without a token")
}

func (o *options) checkStandby() error {
	switch {
	case !o.standby:
		return nil
	case o.temporal.address != "":
		return errors.New("--temporal-standby is for the embedded Temporal, which does not run with --temporal-address; leave one of them out")
	case o.databaseConfig().URL == "":
		return errors.New("--temporal-standby needs --database-url: processes cannot share SQLite")
	default:
		return nil
	}
}
