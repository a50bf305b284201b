package models

import (
	"time"

	"github.com/google/uuid"
)

// Message is what a broker hands over, which should be an event.
type Message struct {
	// ID is the same each time that the broker delivers the message, and no other message has it, not even in another
	// topic or in one that was made anew. It should not depend on the broker's address. It is empty if there is no such id.
	ID string
	// Headers are the message's headers or attributes, in any case. A content type goes in content-type.
	Headers map[string]string
	Body    []byte
}

// BadMessage is a broker's message that could not be published. It belongs to no organization.
type BadMessage struct {
	ID uuid.UUID
	// Source names the broker and its topic or queue.
	Source string
	// Org is the organization that the source was limited to, or empty.
	Org        string
	ReceivedAt time.Time
	// Reason says why it was refused the last time. It may quote the message.
	Reason string
	// Size is the length of the body as it came. Of a very long one, only the start is kept.
	Size int
	// Message has only the headers that Postrider reads. It is zero in a list.
	Message Message
}
