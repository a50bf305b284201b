package cli

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/client"
)

func newListenCommand() *cobra.Command {
	r := &receiver{}
	var address string
	command := &cobra.Command{
		Use: "listen", Short: "Receive webhooks locally: print each one and check its signature",
		Long: `Receive webhooks locally: print each one, say whether its signature is valid and, if not, the likely reason.

It responds with 200, or 401 if the signature is invalid. With --forward, your app responds.
A server delivers to a local address only if it was started with --dev.`,
		Example: `  postrider listen --secret $SECRET
  postrider listen --secret $SECRET --forward http://127.0.0.1:3000/webhooks
  postrider listen --fail 503 --fail-first 2`,
		Args: argumentsOfUse, ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			r.printer = newPrinter(cmd)
			if len(r.check.secrets) == 0 {
				secret, err := secretVariable("POSTRIDER_SECRET")
				if err != nil {
					return err
				}
				if secret != "" {
					r.check.secrets = []string{secret}
				}
			}
			if r.failFirst > 0 && r.failWith == 0 {
				r.failWith = http.StatusInternalServerError
			}
			return explain(listen(cmd.Context(), address, r))
		},
	}
	f := command.Flags()
	f.StringVar(&address, "listen", "127.0.0.1:9000", "the `address` to listen on, or just a port")
	f.Var(parsedFlag{"secret", func(text string) error {
		secret, err := parseSecret(text)
		r.check.secrets = append(r.check.secrets, secret)
		return err
	}}, "secret", "the endpoint's secret or whpk_ public key, or @file; may be repeated (POSTRIDER_SECRET)")
	f.Var(into(&r.check.format, "format", oneOf(client.Formats()...)), "format", "the format to expect (default: that of each request's headers)")
	f.Var(into(&r.check.tolerance, "duration", parseDuration), "tolerance", "how far from now a signed time may be (default 5m)")
	f.Var(into(&r.forward, "URL", parseAppURL), "forward", "forward each request to your app, and return its response")
	f.Var(into(&r.failWith, "status", parseFailure), "fail", "respond with this HTTP status, to simulate a failure")
	f.Uint64Var(&r.failFirst, "fail-first", 0, "fail only this `number` of requests, then respond normally")
	f.Var(into(&r.delay, "duration", parseDuration), "delay", "wait this long before responding, to test a timeout")
	f.Bool("json", false, "print one line of JSON for each request")
	completeFlag(command, "format", completeWords(client.Formats()...))
	return command
}

func parseAppURL(text string) (string, error) {
	if u, err := url.Parse(text); err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Host == "" {
		return "", errors.New("must be a URL, such as http://127.0.0.1:3000/webhooks")
	}
	return text, nil
}

func parseFailure(text string) (int, error) {
	status, err := strconv.Atoi(text)
	if err != nil || status < 300 || status > 599 {
		return 0, errors.New("must be an HTTP status from 300 to 599")
	}
	return status, nil
}

func listen(ctx context.Context, address string, r *receiver) error {
	if _, err := strconv.Atoi(address); err == nil {
		address = "127.0.0.1:" + address
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return fmt.Errorf("%w; choose another address with --listen", err)
	}
	fmt.Fprintf(r.remarks, "Listening on http://%s; press Ctrl-C to stop.\n", listener.Addr())
	if len(r.check.secrets) == 0 {
		r.remark(fmt.Sprintf("No --secret was given, so signatures are not checked. To get a secret, run:\n  postrider endpoints create http://%s", listener.Addr()))
	}
	server := &http.Server{Handler: r, ReadTimeout: time.Minute}
	defer context.AfterFunc(ctx, func() { server.Close() })()
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}
