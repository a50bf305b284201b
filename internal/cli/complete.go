package cli

import (
	"context"
	"iter"
	"time"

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
func completeFrom[T any](list func(*client.Client, context.Context) iter.Seq2[T, error], describe func(T) (word, about string)) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, _ string) ([]cobra.Completion, cobra.ShellCompDirective) {
		in, err := connect(cmd, args)
		if err != nil {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		ctx, cancel := context.WithTimeout(in.ctx, completionTimeout)
		defer cancel()
		rows, _ := collect(list(in.api, ctx), maxCompletions)
		words := make([]cobra.Completion, len(rows))
		for i, row := range rows {
			word, about := describe(row)
			words[i] = cobra.CompletionWithDesc(escapeLine(word), escapeLine(about))
		}
		return words, cobra.ShellCompDirectiveNoFileComp
	}
}

func completeEndpoints(cmd *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
	return completeFrom((*client.Client).Endpoints, func(e client.Endpoint) (string, string) { return e.ID.String(), urlmask.URL(e.URL) })(cmd, args, typed)
}

func completeOrganizations(cmd *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
	return completeFrom((*client.Client).Organizations, func(o client.Organization) (string, string) { return o.ID.String(), o.Name })(cmd, args, typed)
}

func completeEventTypes(cmd *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
	return completeFrom((*client.Client).EventTypes, func(t client.EventType) (string, string) { return t.Name, t.Description })(cmd, args, typed)
}
