package cli

import (
	"context"
	"iter"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/client"
	"github.com/postrider-dev/postrider/internal/urlmask"
)

const (
	completionTimeout = 2 * time.Second
	maxCompletions    = 250
)

// AddCompletion gives root cobra's completion command, with examples and the same handling of typos as other commands.
// Call it once root has its subcommands.
func AddCompletion(root *cobra.Command) {
	root.InitDefaultCompletionCmd()
	completion, _, err := root.Find([]string{"completion"})
	if err != nil {
		return
	}
	examples := map[string]string{
		"bash":       "  source <(postrider completion bash)",
		"zsh":        "  source <(postrider completion zsh)",
		"fish":       "  postrider completion fish | source",
		"powershell": "  postrider completion powershell | Out-String | Invoke-Expression",
	}
	group(completion).Example = examples["bash"]
	for _, shell := range completion.Commands() {
		shell.Example = examples[shell.Name()]
	}
}

func completeFlag(command *cobra.Command, flag string, complete cobra.CompletionFunc) {
	_ = command.RegisterFlagCompletionFunc(flag, complete) // it fails only for a flag that does not exist
}

func completeWords[T ~string](words ...T) cobra.CompletionFunc {
	return cobra.FixedCompletions(texts(words), cobra.ShellCompDirectiveNoFileComp)
}

// completeFrom offers the rows of a list, and nothing if the server does not respond in time.
func completeFrom[T any](list func(context.Context, *invocation) iter.Seq2[T, error], describe func(T) (word, about string)) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, _ string) ([]cobra.Completion, cobra.ShellCompDirective) {
		in, err := connect(cmd, args)
		if err != nil || in.useOrg() != nil {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		ctx, cancel := context.WithTimeout(in.ctx, completionTimeout)
		defer cancel()
		rows, _ := collect(list(ctx, in), maxCompletions)
		words := make([]cobra.Completion, len(rows))
		for i, row := range rows {
			word, about := describe(row)
			words[i] = cobra.CompletionWithDesc(escapeLine(word), escapeLine(about))
		}
		return words, cobra.ShellCompDirectiveNoFileComp
	}
}

// offerID offers a record's own id if that fits what is typed, and else its UUID. Customers choose
// some own ids, so one that a shell could expand or split is never put on the command line.
func offerID(id uuid.UUID, own, name, typed string) (word, about string) {
	if plainWord.MatchString(own) && strings.HasPrefix(own, typed) {
		return own, name
	}
	return id.String(), strings.TrimSpace(own + " " + name)
}

func completeEndpoints(cmd *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
	list := func(ctx context.Context, in *invocation) iter.Seq2[client.Endpoint, error] {
		return in.api.Endpoints(ctx)
	}
	describe := func(e client.Endpoint) (string, string) {
		return offerID(e.ID, e.ExternalID, urlmask.URL(e.URL), typed)
	}
	return completeFrom(list, describe)(cmd, args, typed)
}

func completeOrganizations(cmd *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
	list := func(ctx context.Context, in *invocation) iter.Seq2[client.Organization, error] {
		return in.server.Organizations(ctx)
	}
	describe := func(o client.Organization) (string, string) { return offerID(o.ID, o.ExternalID, o.Name, typed) }
	return completeFrom(list, describe)(cmd, args, typed)
}

func completeEventTypes(cmd *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
	list := func(ctx context.Context, in *invocation) iter.Seq2[client.EventType, error] {
		return in.api.EventTypes(ctx)
	}
	return completeFrom(list, func(t client.EventType) (string, string) { return t.Name, t.Description })(cmd, args, typed)
}
