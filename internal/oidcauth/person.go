package oidcauth

import (
	"cmp"
	"slices"
	"strings"
	"unicode"

	"github.com/postrider-dev/postrider/internal/jwtauth"
	"github.com/postrider-dev/postrider/internal/textcheck"
)

// Person is someone whom the provider has signed in.
type Person struct {
	// Subject is the provider's lasting id of the person. Unlike Name, it is not theirs to choose.
	Subject string
	// Name is one line of at most textcheck.MaxName bytes.
	Name  string
	Admin bool
	// Reason says why the person is no admin. It is for the log.
	Reason string
}

// sources are the claims of the ID token and then, if they were fetched, those of the UserInfo endpoint.
type sources []jwtauth.Claims

// holding returns the first source that has a claim, or nil.
func (s sources) holding(claim string) jwtauth.Claims {
	for _, claims := range s {
		if claims.Find(claim) != nil {
			return claims
		}
	}
	return nil
}

func (s sources) name() string {
	for _, claim := range []string{"name", "preferred_username", "email"} {
		if name := oneLine(scalar(s.holding(claim).Find(claim))); name != "" {
			return name
		}
	}
	return ""
}

func (s sources) matchAny(rules []rule) bool {
	return slices.ContainsFunc(rules, func(r rule) bool { return r.matches(s.holding(r.claim)) })
}

// incomplete reports whether further claims could name the person, or make them an admin.
func (s sources) incomplete(rules []rule) bool {
	lacksClaim := slices.ContainsFunc(rules, func(r rule) bool { return s.holding(r.claim) == nil })
	return s.name() == "" || lacksClaim && !s.matchAny(rules)
}

func (s sources) person(subject string, rules []rule) Person {
	person := Person{Subject: subject, Name: cmp.Or(s.name(), oneLine(subject)), Admin: s.matchAny(rules)}
	if person.Admin {
		return person
	}
	var reasons []string
	for _, rule := range rules {
		switch {
		case s.holding(rule.claim) == nil:
			reasons = append(reasons, "the provider sent no claim "+rule.claim+", which may need an --oidc-scope")
		case rule.claim == "email":
			reasons = append(reasons, "email is not "+rule.value+", or is not verified")
		default:
			reasons = append(reasons, rule.claim+" does not have "+rule.value)
		}
	}
	person.Reason = strings.Join(reasons, "; ")
	return person
}

// oneLine makes a provider's text fit to store, log and show.
func oneLine(text string) string {
	text = strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
			return ' '
		}
		return r
	}, text)
	text = strings.Join(strings.Fields(text), " ")
	return strings.ToValidUTF8(text[:min(len(text), textcheck.MaxName)], "")
}
