package service

import (
	"context"
	"slices"

	"github.com/postrider-dev/postrider/internal/routing"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// catalogOf returns the types that the caller may read, by name. A manager that names no organization reads all,
// the retired ones too.
func (s *Service) catalogOf(ctx context.Context, caller Caller) ([]models.EventType, error) {
	if caller.Manages() && caller.named.Ref.IsZero() {
		return s.store.EventTypesEver(ctx)
	}
	return s.EventTypes(ctx, caller)
}

// CatalogEntry returns one event type.
func (s *Service) CatalogEntry(ctx context.Context, caller Caller, name string) (*models.EventType, error) {
	types, err := s.catalogOf(ctx, caller)
	if err != nil {
		return nil, err
	}
	return findEventType(types, name)
}

func findEventType(types []models.EventType, name string) (*models.EventType, error) {
	at := slices.IndexFunc(types, func(t models.EventType) bool { return t.Name == name })
	if at < 0 {
		return nil, missing("event type", store.ErrNotFound)
	}
	return &types[at], nil
}

// CatalogPage lists event types in the order of their names.
func (s *Service) CatalogPage(ctx context.Context, caller Caller, withRetired bool, page Page) (List[models.EventType], error) {
	limit, err := page.limit()
	if err != nil {
		return List[models.EventType]{}, err
	}
	raw, err := cursorEncoding.DecodeString(page.Cursor)
	from := string(raw)
	if err != nil || from != "" && routing.CheckTypeName(from) != nil {
		return List[models.EventType]{}, invalidCursor()
	}
	types, err := s.catalogOf(ctx, caller)
	if err != nil {
		return List[models.EventType]{}, err
	}
	types = slices.DeleteFunc(types, func(t models.EventType) bool {
		passed := from != "" && (t.Name == from || (t.Name < from) == page.Ascending)
		return passed || t.Retired && !withRetired
	})
	if !page.Ascending {
		slices.Reverse(types)
	}
	if len(types) <= limit {
		return List[models.EventType]{Rows: types}, nil
	}
	return List[models.EventType]{Rows: types[:limit], NextCursor: CursorAtEventType(types[limit-1])}, nil
}

// CursorAtEventType returns the cursor from which CatalogPage goes on beyond a type, in either direction.
func CursorAtEventType(t models.EventType) string {
	return cursorEncoding.EncodeToString([]byte(t.Name))
}

// EventTypeInput holds the fields that were sent; the others are nil.
type EventTypeInput struct {
	Description, Group  *string
	Schema              *[]byte
	Retired, Deprecated *bool
}

// Existence is what a request expects of a record before it.
type Existence int

// The expectations. A type that is retired, or that only a publish has added, still counts as new.
const (
	MayExist Existence = iota
	MustExist
	MustBeNew
)

// SaveEventType creates a type, or changes the fields that were sent.
func (s *Service) SaveEventType(ctx context.Context, caller Caller, name string, in EventTypeInput, expected Existence) (t *models.EventType, created bool, err error) {
	if err := caller.mustManage(); err != nil {
		return nil, false, err
	}
	types, err := s.store.EventTypesEver(ctx)
	if err != nil {
		return nil, false, err
	}
	t, err = findEventType(types, name)
	switch {
	case err != nil && expected == MustExist:
		return nil, false, err
	case err != nil:
		t = &models.EventType{Name: name}
		created = true
	case expected == MustBeNew && !t.Retired && !onlyPublished(t):
		return nil, false, &Error{Code: CodeConflict, Field: "name", Detail: "belongs to an event type that exists"}
	}
	assign(&t.Description, in.Description)
	assign(&t.Group, in.Group)
	assign(&t.Schema, in.Schema)
	assign(&t.Retired, in.Retired)
	t.Deprecated = in.Deprecated
	t.UpdatedAt = s.store.Now()
	if err := s.putEventType(ctx, caller, t); err != nil {
		return nil, false, err
	}
	return t, created, nil
}

// onlyPublished reports whether nobody has registered or described a type.
func onlyPublished(t *models.EventType) bool {
	return t.RegisteredAt == nil && t.Description == "" && t.Group == "" && t.Schema == nil
}

// ForgetEventType removes a type as if the catalog had never had it, so a profile or a publish can add it again.
func (s *Service) ForgetEventType(ctx context.Context, caller Caller, name string) error {
	if err := firstError(caller.mustManage(), checkLine("name", name, maxName)); err != nil {
		return err
	}
	err := s.change(ctx, caller, models.AuditEventTypePrune, name, func(ctx context.Context) error { return s.store.ForgetEventType(ctx, name) })
	return missing("event type", err)
}
