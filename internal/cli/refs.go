package cli

import (
	"regexp"
	"strings"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/client"
	"github.com/postrider-dev/postrider/models"
)

// parseRef reads an own id or a UUID, by the server's rule. A UUID keeps its spelling, which a new organization may go by.
func parseRef(text string) (client.Ref, error) {
	ref, err := models.ParseRef(text)
	if err != nil {
		return "", err
	}
	return client.Ref(ref.String()), nil
}

// canonical gives a UUID its usual spelling, so that two ids can be compared.
func canonical(ref client.Ref) client.Ref {
	if isUUID(ref) {
		return client.RefTo(uuid.MustParse(string(ref)))
	}
	return ref
}

// refOf returns the id by which the platform knows a record: its own, if it gave one.
func refOf(id uuid.UUID, own string) client.Ref {
	if own != "" {
		return client.Ref(own)
	}
	return client.RefTo(id)
}

// surelyDiffer reports whether two ids name different records. Only the server can compare an own id with a UUID.
func surelyDiffer(a, b client.Ref) bool {
	return canonical(a) != canonical(b) && isUUID(a) == isUUID(b)
}

func isUUID(ref client.Ref) bool { return uuid.Validate(string(ref)) == nil }

// plainWord is text that no shell expands or splits, and that is not taken for a flag.
var plainWord = regexp.MustCompile(`^[\pL\pN_][\pL\pN_.:/@+-]*$`)

// shellWord quotes an id for a command that the user may paste.
func shellWord(ref client.Ref) string {
	if plainWord.MatchString(string(ref)) {
		return string(ref)
	}
	return "'" + strings.ReplaceAll(string(ref), "'", `'\''`) + "'"
}

// pastedRef names a record in a command that the user may paste: by its own id if that is a plain word, or else by its UUID.
func pastedRef(id uuid.UUID, own string) string {
	if plainWord.MatchString(own) {
		return own
	}
	return id.String()
}
