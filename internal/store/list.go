package store

import (
	"fmt"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/models"
)

// Scope is whose rows a query may touch.
type Scope struct {
	OrgID uuid.UUID
	// Admin adds the organization's hidden rows.
	Admin bool
	// AllOrgs takes the place of OrgID, for lists.
	AllOrgs bool
}

// only returns the scope of one organization, which must be within this one.
func (scope Scope) only(org uuid.UUID) Scope { return Scope{OrgID: org, Admin: scope.Admin} }

func (scope Scope) restrict(query *gorm.DB) *gorm.DB {
	if scope.AllOrgs {
		// The rows of a deleted organization stay for a while. Entries of the audit log may have no organization.
		return scope.onlyVisible(query.Where("(org_id IS NULL OR org_id NOT IN (SELECT id FROM organizations WHERE erasing))"))
	}
	return scope.onlyVisible(query.Where("org_id = ?", scope.OrgID))
}

// restrictUnindexed is restrict for a query that has a better index than the organization's.
// The cast keeps the planner from choosing that one.
func (scope Scope) restrictUnindexed(query *gorm.DB) *gorm.DB {
	if scope.AllOrgs {
		return scope.restrict(query)
	}
	return scope.onlyVisible(query.Where("CAST(org_id AS text) = ?", scope.OrgID.String()))
}

func (scope Scope) onlyVisible(query *gorm.DB) *gorm.DB {
	if scope.Admin {
		return query
	}
	return query.Where("NOT hidden")
}

// narrow restricts a query to the rows that have id in column, unless id is nil.
func narrow(query *gorm.DB, column string, id *uuid.UUID) *gorm.DB {
	if id == nil {
		return query
	}
	return query.Where(column+" = ?", *id)
}

// Page asks for up to Limit rows, newest first, from before a row's key.
type Page struct {
	Limit  int
	Before *uuid.UUID
	// Ascending turns that around: the oldest come first, from after the key. It is not for lists across organizations.
	Ascending bool
}

// Listing is one page of rows.
type Listing[T any] struct {
	Rows []T
	// Next is the following page's Before, or nil on the last one.
	Next *uuid.UUID
}

// restrict asks for one row more than the limit, which shows whether there is another page.
func (p Page) restrict(query *gorm.DB, column string) *gorm.DB {
	beyond, order := direction(p.Ascending)
	if p.Before != nil {
		query = query.Where(column+" "+beyond+" ?", *p.Before)
	}
	return query.Order(column + " " + order).Limit(p.Limit + 1)
}

// direction returns the SQL that compares a later row of a list with an earlier one, and the SQL that sorts them.
func direction(ascending bool) (beyond, order string) {
	if ascending {
		return ">", "ASC"
	}
	return "<", "DESC"
}

func list[T any](query *gorm.DB, column string, page Page, key func(*T) uuid.UUID) (Listing[T], error) {
	found := merged[T]{column: column, page: page, key: key}
	err := found.add(query)
	return found.listing(), err
}

// take reads the one record with this id.
func take[T any](query *gorm.DB, id uuid.UUID) (*T, error) {
	record := new(T)
	if result := query.Take(record, "id = ?", id); result.Error != nil {
		return nil, fmt.Errorf("reading %s from %s: %w", id, result.Statement.Table, result.Error)
	}
	return record, nil
}

// Between restricts a query to the rows whose id in column was made in [since, until). Either may be nil.
func Between(query *gorm.DB, column string, since, until *time.Time) *gorm.DB {
	if since != nil {
		query = query.Where(column+" >= ?", models.FirstID(*since))
	}
	if until != nil {
		query = query.Where(column+" < ?", models.FirstID(*until))
	}
	return query
}
