ALTER TABLE events ADD COLUMN tags text;
