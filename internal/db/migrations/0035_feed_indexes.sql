-- A new event of an organization that has never read its feed is in neither.
CREATE INDEX IF NOT EXISTS events_feed ON events (org_id, feed_position) WHERE feed_position > 0;
CREATE INDEX IF NOT EXISTS events_feed_queue ON events (org_id, deliver_at, seq) WHERE feed_position IS NULL AND NOT hidden AND NOT test;
