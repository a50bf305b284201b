package db

import (
	"fmt"
	"slices"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5/pgtype"
	"gorm.io/gorm"
)

// UniqueInOrg is a column that has a unique index after org_id. Type is its type in Postgres.
type UniqueInOrg struct{ Table, Column, Type string }

// LookUp reads the rows that have these values, by organization, without the columns in omit. tx is a transaction.
// A value that is given twice may be found twice.
func LookUp[Row any, T comparable](d *DB, tx *gorm.DB, key UniqueInOrg, byOrg map[uuid.UUID][]T, omit ...string) ([]*Row, error) {
	if d.OnPostgres() && len(byOrg) > 0 {
		return probe[Row](tx, key, byOrg, omit)
	}
	var all []*Row
	for org, values := range byOrg {
		for page := range slices.Chunk(values, PageSize) {
			var rows []*Row
			if err := tx.Omit(omit...).Find(&rows, "org_id = ? AND "+key.Column+" IN ?", org, In(page)).Error; err != nil {
				return nil, err
			}
			all = append(all, rows...)
		}
	}
	return all, nil
}

// probe is one query that goes to the index once for each value. For an IN list, or even an equality, Postgres takes
// any index that begins with org_id while it believes the organization to be small, and then reads all its rows each
// time. A range in the column's order, with no sorting allowed, leaves it only the right index.
func probe[Row any, T comparable](tx *gorm.DB, key UniqueInOrg, byOrg map[uuid.UUID][]T, omit []string) ([]*Row, error) {
	var orgs [][16]byte
	var values []T
	for org, own := range byOrg {
		orgs = append(orgs, slices.Repeat([][16]byte{org}, len(own))...)
		values = append(values, own...)
	}
	const probes = "unnest(?::uuid[], ?::%[3]s[]) wanted(org, value), " +
		"LATERAL (SELECT * FROM %[1]s WHERE org_id = wanted.org AND %[2]s BETWEEN wanted.value AND wanted.value ORDER BY %[2]s LIMIT 1) AS %[1]s"
	if err := tx.Exec("SET LOCAL enable_sort = off").Error; err != nil {
		return nil, err
	}
	var rows []*Row
	from := tx.Table(fmt.Sprintf(probes, key.Table, key.Column, key.Type), array(orgs), array(values))
	if err := from.Omit(omit...).Find(&rows).Error; err != nil {
		return nil, err
	}
	if err := tx.Exec("SET LOCAL enable_sort = on").Error; err != nil {
		return nil, err
	}
	return rows, nil
}

// array makes one parameter of values. GORM would make one of each element of a slice.
func array[T any](values []T) pgtype.Array[T] {
	return pgtype.Array[T]{Elements: values, Dims: []pgtype.ArrayDimension{{Length: int32(len(values)), LowerBound: 1}}, Valid: true}
}
