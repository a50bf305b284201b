package textenc

import (
	"errors"
	"io"
)

const chunkSize = 32 << 10

// NewReader decodes r as [Decode] does with no charset, in constant memory.
// It yields all the text before the first invalid byte, and then the error.
func NewReader(r io.Reader) io.Reader {
	return &reader{source: r, raw: make([]byte, 0, chunkSize)}
}

type reader struct {
	source io.Reader
	form   *form
	// raw is read but not converted yet, and starts at offset in the source.
	raw    []byte
	offset int64
	// unread is the end of text that the caller has yet to take.
	text, unread []byte
	err          error
}

func (r *reader) Read(p []byte) (int, error) {
	for len(r.unread) == 0 && len(p) > 0 {
		if r.err != nil {
			return 0, r.err
		}
		r.err = r.fill()
	}
	n := copy(p, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}

// fill reads from the source once and converts every whole character.
func (r *reader) fill() error {
	n, readErr := r.source.Read(r.raw[len(r.raw):cap(r.raw)])
	r.raw = r.raw[:len(r.raw)+n]
	if r.form == nil {
		if len(r.raw) < headSize && readErr == nil {
			return nil
		}
		if err := r.chooseForm(); err != nil {
			return err
		}
	}
	text, used, invalid := r.form.convert(r.text[:0], r.raw)
	r.text = text
	r.unread = text
	r.discard(used)
	if invalid || (errors.Is(readErr, io.EOF) && len(r.raw) > 0) {
		return &InvalidError{Encoding: r.form.name, Offset: r.offset}
	}
	return readErr
}

func (r *reader) chooseForm() error {
	if f, ok := markedForm(r.raw); ok {
		r.form = f
		r.discard(len(f.mark))
		return nil
	}
	r.form = formUTF8
	return refuseUnmarked(r.raw)
}

func (r *reader) discard(n int) {
	r.raw = r.raw[:copy(r.raw, r.raw[n:])]
	r.offset += int64(n)
}
