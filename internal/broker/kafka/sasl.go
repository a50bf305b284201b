package kafka

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"github.com/twmb/franz-go/pkg/sasl"
	"github.com/twmb/franz-go/pkg/sasl/plain"
	"github.com/twmb/franz-go/pkg/sasl/scram"
)

// The query parameter that chooses how a password is sent, and its values.
const (
	saslParameter = "sasl"
	saslPlain     = "plain"
	saslSCRAM256  = "scram-sha-256"
	saslSCRAM512  = "scram-sha-512"
)

// maxIterations is four times the most that Kafka allows.
const maxIterations = 1 << 16

var saslChoices = []string{saslPlain, saslSCRAM256, saslSCRAM512}

// mechanism takes one of saslChoices, or "" for plain.
func mechanism(name, user, password string) sasl.Mechanism {
	switch name {
	case saslSCRAM256:
		return boundedSCRAM{scram.Auth{User: user, Pass: password}.AsSha256Mechanism()}
	case saslSCRAM512:
		return boundedSCRAM{scram.Auth{User: user, Pass: password}.AsSha512Mechanism()}
	default:
		return plain.Auth{User: user, Pass: password}.AsMechanism()
	}
}

// boundedSCRAM limits how often a server can have the password hashed. No timeout would interrupt that work.
type boundedSCRAM struct{ sasl.Mechanism }

func (b boundedSCRAM) Authenticate(ctx context.Context, host string) (sasl.Session, []byte, error) {
	session, first, err := b.Mechanism.Authenticate(ctx, host)
	return boundedSession{session}, first, err
}

type boundedSession struct{ sasl.Session }

func (b boundedSession) Challenge(challenge []byte) (bool, []byte, error) {
	for attribute := range strings.SplitSeq(string(challenge), ",") {
		text, found := strings.CutPrefix(attribute, "i=")
		if !found {
			continue
		}
		iterations, err := strconv.Atoi(text)
		if err != nil || iterations > maxIterations {
			return false, nil, fmt.Errorf("the broker asks for %.20q SCRAM iterations, and the limit is %d", text, maxIterations)
		}
	}
	return b.Session.Challenge(challenge)
}
