package service

import (
	"errors"
	"strings"
	"unicode/utf8"

	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// maxSearch is the most bytes of q: those of the longest own id.
const maxSearch = models.MaxOwnID * utf8.UTFMax

// parseSearch returns q without the spaces that come along when an id is pasted.
func parseSearch(q string) (string, error) {
	trimmed := strings.TrimSpace(q)
	if trimmed == "" && q != "" {
		return "", Invalid("q", "is only white space; give an id, or leave it out")
	}
	return trimmed, checkLine("q", trimmed, maxSearch)
}

// searchError words the store's ErrAmbiguous for a list.
func searchError(err error) error {
	if errors.Is(err, store.ErrAmbiguous) {
		return Invalid("q", "is the own id of endpoints in several organizations; name the organization, or give the endpoint's UUID")
	}
	return err
}

// ownIDAcrossOrgs refuses an own id that means something only within one organization.
func ownIDAcrossOrgs(field string) error {
	return Invalid(field, "must be a UUID in a list of all organizations; give an own id as q, or name the organization")
}
