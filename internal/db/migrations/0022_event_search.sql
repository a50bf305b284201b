-- An event with neither an entity_id nor an id from its publisher is in none of these.
-- IF NOT EXISTS lets an operator build them beforehand, without blocking writes.
CREATE INDEX IF NOT EXISTS events_entity ON events (entity_id, seq) WHERE entity_id <> '';
CREATE INDEX IF NOT EXISTS events_external_id ON events (external_id, seq) WHERE external_id <> '';
CREATE INDEX IF NOT EXISTS events_given_id ON events (id) WHERE id <> seq;
