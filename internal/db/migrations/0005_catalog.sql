-- Both are null in the rows that an earlier release writes.
ALTER TABLE event_types ADD COLUMN entity_id text;
ALTER TABLE event_types ADD COLUMN seeded_by text;
