-- Each table is altered by a migration of its own: one transaction that locked several could deadlock with a running server.
ALTER TABLE events ADD COLUMN IF NOT EXISTS external_id text NOT NULL DEFAULT '';
ALTER TABLE events ADD COLUMN org_external_id text NOT NULL DEFAULT '';
ALTER TABLE events ADD COLUMN channels text;
