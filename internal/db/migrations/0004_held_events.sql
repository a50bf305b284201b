-- IF NOT EXISTS lets an operator build it beforehand, without blocking writes.
CREATE INDEX IF NOT EXISTS events_held ON events (type, org_id, seq) WHERE filtered = 'unknown_event_type';
