package inflight

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"time"
)

// ErrUnreadable wraps an error of a body's reader.
var ErrUnreadable = errors.New("the body cannot be read")

// maxPartBytes bounds how far a sender's count runs ahead of what it has sent.
const maxPartBytes = 1 << 20

// Body is a request's body that is yet to be read.
type Body struct {
	// Reader yields the bytes, decompressed. It fails once there are more than Limit.
	Reader io.Reader
	Limit  int64
	// Length is how many there are, or negative if that is not known.
	Length int64
	// Growth, unless nil, returns by what factor decoding may enlarge a body that starts with head.
	Growth func(head []byte) int64
}

// ReadBody returns the body of a request that has been admitted, and counts it until the request ends. The time that
// the body takes to arrive is not work, so the deadline starts again.
func (r *Request) ReadBody(body Body) ([]byte, error) {
	in := &upload{Body: body, limits: r.limits}
	defer in.release()
	if err := in.receive(r); err != nil {
		return nil, err
	}

	var err error
	weight := in.weight()
	r.body.giveBack, err = r.limits.bodyBudget(weight).Acquire(r.r.Context(), weight)
	if err != nil {
		in.release()
		r.discardBody()
		return nil, exhaustedAs(ErrServerBusy, err)
	}
	if !in.complete {
		if err := in.receiveRest(r); err != nil {
			return nil, err
		}
	}
	r.Renew()
	if len(in.parts) == 1 {
		return in.parts[0], nil
	}
	return bytes.Join(in.parts, nil), nil
}

// upload is the part of a body that has arrived.
type upload struct {
	Body
	limits   *Limits
	parts    [][]byte
	size     int64
	complete bool
	releases []func()
}

// receive reads at the sender's pace, until the body is complete or the budget for receiving is full.
func (u *upload) receive(r *Request) error {
	if err := u.readPart(smallBytes + 1); err != nil {
		return err
	}
	for !u.complete {
		size := min(u.size, maxPartBytes)
		release, err := u.limits.receiving.Acquire(r.r.Context(), size)
		if err != nil {
			return nil //nolint:nilerr // receiveRest reads what remains, in a hurry
		}
		u.releases = append(u.releases, release)
		if err := u.readPart(size); err != nil {
			return err
		}
	}
	return nil
}

// receiveRest reads what remains while the request holds memory that others may be waiting for.
func (u *upload) receiveRest(r *Request) error {
	r.setReadDeadline(time.Now().Add(hurriedTime))
	for !u.complete {
		err := u.readPart(maxPartBytes)
		if errors.Is(err, os.ErrDeadlineExceeded) {
			return ErrTooSlow
		}
		if err != nil {
			return err
		}
	}
	r.setReadDeadline(time.Time{})
	return nil
}

// readPart reads size bytes, or fewer at the body's end.
func (u *upload) readPart(size int64) error {
	expected := size
	if u.Length >= 0 {
		expected = min(size, u.Length-u.size)
	} else if u.size == 0 {
		expected = 0 // Most bodies are small.
	}
	part := bytes.NewBuffer(make([]byte, 0, expected+bytes.MinRead))
	n, err := part.ReadFrom(io.LimitReader(u.Reader, size))
	if err != nil {
		return fmt.Errorf("%w: %w", ErrUnreadable, err)
	}
	u.parts = append(u.parts, part.Bytes())
	u.size += n
	u.complete = n < size
	return nil
}

// weight is the most bytes that the body can have once it is decoded.
func (u *upload) weight() int64 {
	size := u.Limit
	if u.complete {
		size = u.size
	} else if u.Length >= 0 {
		size = u.Length
	}
	if u.Growth == nil {
		return size
	}
	return size * u.Growth(u.parts[0])
}

// release drops what has arrived.
func (u *upload) release() {
	for _, release := range u.releases {
		release()
	}
	u.releases = nil
	u.parts = nil
}
