package cli

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/postrider-dev/postrider/internal/textenc"
)

// maxEntryBytes allows for the largest data, formatted with generous indentation.
const maxEntryBytes = 8 << 20

// position is where something is in a file of events.
type position struct {
	line int
	// item counts from 1 in an array, which may be all on one line. It is 0 in JSON Lines.
	item int
}

func (p position) String() string {
	return fmt.Sprintf("line %d", p.line) + when(p.item > 0, fmt.Sprintf(" (event %d)", p.item))
}

// wrap puts the position in front of err.
func (p position) wrap(err error) error { return fmt.Errorf("%s: %w", p, err) }

// scanner splits JSON Lines or a JSON array into the text of its objects. Unlike
// a json.Decoder it knows the line, and limits how much input one malformed entry consumes.
type scanner struct {
	in *bufio.Reader
	position
	afterCR, started, array bool
}

func newScanner(r io.Reader) *scanner {
	return &scanner{in: bufio.NewReader(textenc.NewReader(r)), position: position{line: 1}}
}

// next returns the next object's text, which may not be valid JSON, and where it starts. It returns io.EOF at the end.
func (s *scanner) next() ([]byte, position, error) {
	err := s.seek()
	at := s.position
	var text []byte
	if err == nil {
		text, err = s.object()
	}
	if _, undecodable := errors.AsType[*textenc.InvalidError](err); undecodable {
		at = s.position
	}
	if err != nil && !errors.Is(err, io.EOF) {
		err = at.wrap(err)
	}
	return text, at, err
}

// read returns a byte, with every kind of line end as one \n.
func (s *scanner) read() (byte, error) {
	b, err := s.in.ReadByte()
	if err == nil && b == '\n' && s.afterCR {
		b, err = s.in.ReadByte()
	}
	s.afterCR = b == '\r'
	if s.afterCR || b == '\n' {
		s.line++
		return '\n', err
	}
	return b, err
}

// token returns the next byte that is not white space, a byte-order mark left by joining files, or DOS's end of file.
func (s *scanner) token() (byte, error) {
	const markStart, markRest = 0xEF, "\xBB\xBF"
	for {
		b, err := s.read()
		if b == markStart {
			if rest, _ := s.in.Peek(len(markRest)); string(rest) == markRest {
				_, _ = s.in.Discard(len(markRest)) // they are in the buffer
				continue
			}
		}
		if err != nil || (b != ' ' && b != '\t' && b != '\n' && b != 0x1A) {
			return b, err
		}
	}
}

// seek reads up to and including the brace that opens the next object.
func (s *scanner) seek() error {
	b, err := s.token()
	switch {
	case err != nil:
	case !s.started && b == '[':
		s.array = true
		b, err = s.token()
	case s.array && b == ',':
		b, err = s.token()
	case s.array && b != ']':
		return errors.New("a comma or ] must follow the event")
	}
	s.started = true
	switch {
	case s.array && errors.Is(err, io.EOF):
		return errors.New("the array has no closing ]; is the file cut short?")
	case err != nil:
		return err
	case s.array && b == ']':
		_, err = s.token()
		if err == nil {
			s.item = 0
			return errors.New("there is more after the array's closing ]")
		}
		return err
	}
	if s.array {
		s.item++
	}
	if b != '{' {
		_ = s.in.UnreadByte() // one was just read
		r, _, _ := s.in.ReadRune()
		return fmt.Errorf(`found %q where an event should start, such as {"event_type":"…","data":{…}}`, r)
	}
	return nil
}

// object reads to the brace that closes the one just read, or until it is clear that there is none.
func (s *scanner) object() ([]byte, error) {
	text := append(make([]byte, 0, 256), '{')
	// In JSON Lines only an object that opens alone on its line, as jq writes it, goes on to the next.
	multiline := s.array
	depth := 1
	var quoted, escaped bool
	for depth > 0 {
		b, err := s.read()
		switch {
		case errors.Is(err, io.EOF):
			return text, nil
		case err != nil:
			return nil, err
		case len(text) >= maxEntryBytes:
			return nil, errors.New("the event is too large, or is never closed; its data may be at most 1 MiB")
		case b == '\n':
			multiline = multiline || len(bytes.TrimSpace(text)) == 1
			if quoted || !multiline {
				return text, nil
			}
		case escaped:
			escaped = false
		case quoted:
			escaped = b == '\\'
			quoted = b != '"'
		case b == '"':
			quoted = true
		case b == '{' || b == '[':
			depth++
		case b == '}' || b == ']':
			depth--
		}
		text = append(text, b)
	}
	return text, nil
}
