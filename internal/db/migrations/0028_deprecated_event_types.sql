-- Both are null in the rows that an earlier release writes.
ALTER TABLE event_types ADD COLUMN deprecated boolean;
ALTER TABLE event_types ADD COLUMN registered_at timestamptz;
