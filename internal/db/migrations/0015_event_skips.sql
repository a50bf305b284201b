-- Both are null in the rows that an earlier release writes.
ALTER TABLE events ADD COLUMN skips bytea;
ALTER TABLE events ADD COLUMN erased_at timestamptz;
