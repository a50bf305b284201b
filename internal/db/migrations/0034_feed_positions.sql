-- It is null in the rows that an earlier release writes, which so wait for a position.
ALTER TABLE events ADD COLUMN IF NOT EXISTS feed_position bigint;
