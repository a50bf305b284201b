package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/client"
)

// followPause is the wait before trying again a server that the client has given up on.
const followPause = 2 * time.Second

// follower prints an organization's feed.
type follower struct {
	query      client.FeedQuery
	cursorFile string
	once       bool
	// unavailable is true from a failure that may pass until the next page.
	unavailable bool
}

func newFollowEventsCommand() *cobra.Command {
	var f follower
	command := action(&cobra.Command{
		Use: "follow", Short: "Print the organization's events, oldest first, and then each new one, until interrupted",
		Example: "  postrider events follow --org cus_8841\n  postrider events follow --event-type 'invoice.*' --cursor-file feed.cursor --json",
	}, func(in *invocation) error {
		err := f.run(in)
		if f.cursorFile == "" && f.query.Cursor != "" {
			in.note("To go on from here, add --cursor=" + f.query.Cursor)
		}
		if in.ctx.Err() != nil && !f.once {
			return nil // an interruption is how it is meant to end
		}
		return err
	})
	flags := command.Flags()
	flags.Var(into(&f.query.Cursor, "cursor", parseSearch), "cursor", "start after this cursor")
	flags.Var(into(&f.cursorFile, "file", parseSearch), "cursor-file", "start after the cursor in this file, if it exists, and keep it up to date")
	flags.Var(parsedFlag{"types", f.addTypes}, "event-type", "only events of these types or patterns (repeatable, or with commas between them)")
	flags.BoolVar(&f.once, "once", false, "stop when there are no more events, instead of waiting")
	command.MarkFlagsMutuallyExclusive("cursor", "cursor-file")
	completeFlag(command, "event-type", completeEventTypes)
	return command
}

func (f *follower) addTypes(text string) error {
	text, err := parseSearch(text)
	f.query.EventTypes = append(f.query.EventTypes, strings.Split(text, ",")...)
	return err
}

func (f *follower) run(in *invocation) error {
	if err := f.loadCursor(); err != nil {
		return err
	}
	// The first read does not wait, so that a wrong address or cursor shows at once.
	for more := true; more; {
		page, err := in.api.Feed(in.ctx, f.query, 0)
		if err != nil {
			return err
		}
		if err := f.handle(in.printer, page); err != nil {
			return err
		}
		more = page.HasMore && f.once
	}
	if f.once {
		return nil
	}
	in.remark("Following the feed; press Ctrl-C to stop.")
	for {
		if err := f.followUntilOutage(in); err != nil {
			return err
		}
		if err := pause(in.ctx, followPause); err != nil {
			return err
		}
	}
}

// followUntilOutage returns nil after a failure that may pass.
func (f *follower) followUntilOutage(in *invocation) error {
	for page, err := range in.api.Follow(in.ctx, f.query) {
		if problem, refused := errors.AsType[*client.Problem](err); in.ctx.Err() != nil || refused && !problem.Temporary() {
			return err
		}
		if err != nil && !f.unavailable {
			fmt.Fprintln(in.remarks, "The server is unavailable; retrying:", explain(err))
		}
		f.unavailable = err != nil
		if f.unavailable {
			break
		}
		if err := f.handle(in.printer, page); err != nil {
			return err
		}
	}
	return nil
}

// handle moves the cursor only once the page is printed.
func (f *follower) handle(p printer, page client.FeedPage) error {
	for _, event := range page.Events {
		if err := printFeedEvent(p, event); err != nil {
			return fmt.Errorf("printing an event: %w", err)
		}
	}
	f.query.Cursor = page.NextCursor
	return f.saveCursor()
}

func printFeedEvent(p printer, e client.StoredEvent) error {
	if p.json {
		return printJSON(p.out, e, "")
	}
	line := fmt.Sprintf("%s  %s  %s  %s", timeText(e.CreatedAt), refOf(e.ID, e.ExternalID), e.Type, e.EntityID)
	_, err := fmt.Fprintln(p.out, escapeLine(strings.TrimSpace(line)))
	return err
}

func (f *follower) loadCursor() error {
	if f.cursorFile == "" {
		return nil
	}
	text, err := os.ReadFile(f.cursorFile)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("reading --cursor-file: %w", err)
	}
	f.query.Cursor = strings.TrimSpace(string(text))
	return nil
}

// saveCursor replaces the file in one step, so that a crash leaves a whole cursor.
func (f *follower) saveCursor() error {
	if f.cursorFile == "" {
		return nil
	}
	next := f.cursorFile + ".new"
	err := os.WriteFile(next, []byte(f.query.Cursor+"\n"), 0o600)
	if err == nil {
		err = os.Rename(next, f.cursorFile)
	}
	if err != nil {
		return fmt.Errorf("writing --cursor-file: %w", err)
	}
	return nil
}
