package models

import (
	"crypto/sha256"

	"github.com/google/uuid"
)

// A request for a retry passes through signals, further runs, replacements and workers of earlier releases, and only its
// id survives them all. So the id itself says whether the request is in the audit log: it then ends in a hash of its start.
const retryMarkAt = 10

// AuditedRetryID turns id into that of a request for a retry whose sender writes it to the audit log.
func AuditedRetryID(id uuid.UUID) uuid.UUID {
	mark := sha256.Sum256(id[:retryMarkAt])
	copy(id[retryMarkAt:], mark[:])
	return id
}

// IsAuditedRetry reports whether the name of a request for a retry is an id from AuditedRetryID.
func IsAuditedRetry(request string) bool {
	id, err := uuid.Parse(request)
	return err == nil && id == AuditedRetryID(id)
}
