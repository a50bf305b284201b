package sviximport

// record is an application or an endpoint.
type record interface{ ids() (id, uid string) }

// copies is what the target has of one of the source's lists.
type copies[T record] struct {
	byID map[string]*T
	// stale are those that the source lacks, and staleIDs their ids by uid.
	stale    []T
	staleIDs map[string]string
}

func compareCopies[T record](source, target []T) copies[T] {
	atSource := map[string]bool{}
	for _, r := range source {
		id, _ := r.ids()
		atSource[id] = true
	}
	c := copies[T]{byID: map[string]*T{}, staleIDs: map[string]string{}}
	for _, r := range target {
		id, uid := r.ids()
		c.byID[id] = &r
		if !atSource[id] {
			c.stale = append(c.stale, r)
			c.staleIDs[uid] = id
		}
	}
	return c
}

// obstacle says what to do about a stale copy that has the uid of one of the source's records, or returns "".
func (c copies[T]) obstacle(r T) string {
	_, uid := r.ids()
	holder, taken := c.staleIDs[uid]
	if uid == "" || !taken {
		return ""
	}
	return "its uid belongs to " + holder + ", which is not at the source; delete that copy in Postrider, and import again"
}
