package oidcauth

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/postrider-dev/postrider/internal/jwtauth"
)

var (
	// commonClaims are the same for all of a provider's users, or nearly all.
	commonClaims = []string{"iss", "aud", "azp", "typ", "email_verified", "phone_number_verified"}
	// editableClaims are often the person's own choice.
	editableClaims = []string{"name", "given_name", "family_name", "nickname", "preferred_username", "phone_number"}
	// directoryAttributes follow the commas of an LDAP name, such as cn=admins,ou=groups,dc=example.
	directoryAttributes = []string{"cn", "ou", "dc", "o"}
)

// rule says that whoever has a value in a claim is an admin.
type rule struct{ claim, value string }

func parseRules(texts []string) ([]rule, error) {
	var rules []rule
	for i, text := range texts {
		parsed, err := parseRule(text)
		if err != nil {
			return nil, fmt.Errorf("--oidc-admin-claim %q: %w", text, err)
		}
		if i > 0 && strings.Contains(rules[i-1].value, "=") && slices.Contains(directoryAttributes, strings.ToLower(parsed.claim)) {
			return nil, errors.New(`--oidc-admin-claim: a comma separates rules; put a rule that has one in double quotes, as in '"groups=cn=admins,dc=example"'`)
		}
		rules = append(rules, parsed)
	}
	return rules, nil
}

func parseRule(text string) (rule, error) {
	claim, value, _ := strings.Cut(text, "=")
	parsed := rule{claim: strings.TrimSpace(claim), value: strings.TrimSpace(value)}
	switch {
	case parsed.claim == "" || parsed.value == "":
		return rule{}, errors.New("must be a claim and its value, as in groups=postrider-admins")
	case slices.Contains(commonClaims, parsed.claim):
		return rule{}, errors.New("would make every user of the provider an admin; name a group, a role or a person")
	case strings.Contains(parsed.value, "*"), parsed.claim == "email" && strings.Index(parsed.value, "@") < 1:
		return rule{}, errors.New("must have a whole value, since there are no patterns; repeat the flag for each value")
	default:
		return parsed, nil
	}
}

func (r rule) matches(claims jwtauth.Claims) bool {
	found := values(claims, r.claim)
	if r.claim != "email" {
		return slices.Contains(found, r.value)
	}
	verified := slices.Equal(values(claims, "email_verified"), []string{"true"})
	return verified && slices.ContainsFunc(found, func(email string) bool { return lowerASCII(email) == lowerASCII(r.value) })
}

// lowerASCII leaves other letters alone. Unicode's folding would take the Kelvin sign for a k.
func lowerASCII(text string) string {
	return strings.Map(func(r rune) rune {
		if r > unicode.MaxASCII {
			return r
		}
		return unicode.ToLower(r)
	}, text)
}

// values returns, as text, a claim that is a string, a boolean, a number or a list of those.
func values(claims jwtauth.Claims, path string) []string {
	claim := claims.Find(path)
	var items []json.RawMessage
	if json.Unmarshal(claim, &items) != nil {
		items = []json.RawMessage{claim}
	}
	var texts []string
	for _, item := range items {
		if text := scalar(item); text != "" {
			texts = append(texts, text)
		}
	}
	return texts
}

// scalar returns the text of a string, a boolean or a number, and "" for anything else.
func scalar(value json.RawMessage) string {
	var text string
	if json.Unmarshal(value, &text) == nil {
		return text
	}
	if len(value) == 0 || value[0] == '{' || value[0] == '[' {
		return ""
	}
	return string(value)
}
