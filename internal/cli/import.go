package cli

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/internal/sviximport"
)

const importSvixExample = `  postrider import svix --from https://svix.example.com --from-token-file svix-token --dry-run`

func newImportCommand() *cobra.Command {
	var from string
	var dryRun bool
	svix := serverAction(&cobra.Command{
		Use:   "svix",
		Short: "Copy event types, applications and endpoints from a server with Svix's API",
		Long: "Copy event types, applications and endpoints from a server with Svix's API, with their ids and secrets.\n" +
			"Messages and attempts are not copied. It is safe to interrupt and to repeat: a repeat brings Postrider's copies up to date.\n" +
			"It lists what it could not carry over, and then exits with 1.",
		Example: importSvixExample,
	}, func(in *invocation) error { return importSvix(in, from, dryRun) })
	f := svix.Flags()
	f.StringVar(&from, "from", "", "the `URL` of the server to copy from")
	f.String("from-token", "", "its `token` (POSTRIDER_FROM_TOKEN)")
	f.String("from-token-file", "", "a `file` that holds its token (POSTRIDER_FROM_TOKEN_FILE)")
	f.BoolVar(&dryRun, "dry-run", false, "read both servers, and change nothing")
	_ = svix.MarkFlagRequired("from") // the flag exists
	return group(&cobra.Command{Use: "import", Short: "Move in from another service", Example: importSvixExample}, svix)
}

func importSvix(in *invocation, from string, dryRun bool) error {
	if err := in.refuseOrg("every application is imported"); err != nil {
		return err
	}
	source, err := svixSource(in.cmd, from)
	if err != nil {
		return err
	}
	target, err := sviximport.NewServer(serverRoot(in.connection.url), in.connection.token, in.connection.http)
	if err != nil {
		return err
	}
	bar := newProgress(in.remarks, -1, "Reading the source")
	report, err := sviximport.Run(in.ctx, sviximport.Config{Source: source, Target: target, DryRun: dryRun, Progress: func(done, total int) {
		bar.set(int64(done), int64(total), fmt.Sprintf("%d of %d applications", done, total))
	}})
	bar.clear()
	view := func(p printer, r sviximport.Report) { viewImport(p, r, dryRun) }
	if err != nil {
		if report.EventTypes+report.Applications > 0 {
			_ = show(in.printer, view)(report, nil) // err matters more
			in.remark("The import stopped early. It is safe to run again.")
		}
		if in.ctx.Err() != nil {
			return errInterrupted
		}
		return err
	}
	if err := show(in.printer, view)(report, nil); err != nil {
		return err
	}
	in.remark(when(dryRun, "Nothing was changed. A real run also lists the records that Postrider refuses. ") + "Messages and attempts are not copied.")
	if n := len(report.Differences); n > 0 {
		return errors.New(counted(n, "difference needs", "differences need") + " your attention")
	}
	return nil
}

func svixSource(cmd *cobra.Command, from string) (*sviximport.Server, error) {
	token, err := givenToken(cmd, "from-token")
	if err != nil {
		return nil, err
	}
	if token == "" {
		return nil, errors.New("the source's token is missing; set POSTRIDER_FROM_TOKEN or --from-token-file")
	}
	source, err := sviximport.NewServer(from, token, &http.Client{Timeout: requestTimeout})
	if err != nil {
		return nil, fmt.Errorf("--from: %w", err)
	}
	return source, nil
}

func viewImport(p printer, r sviximport.Report, dryRun bool) {
	verb := "Imported"
	if dryRun {
		verb = "Would import"
	}
	fmt.Fprintf(p.out, "%s %s, %s and %s.\n", verb, counted(r.EventTypes, "event type", "event types"),
		counted(r.Applications, "application", "applications"), counted(r.Endpoints, "endpoint", "endpoints"))
	if len(r.Differences) > 0 {
		fmt.Fprintln(p.out)
		printTable(p, "RECORD,DIFFERENCE", r.Differences, func(d sviximport.Difference) []string { return []string{d.Record, d.Detail} })
	}
}
