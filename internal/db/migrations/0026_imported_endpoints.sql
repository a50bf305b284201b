ALTER TABLE endpoints ADD COLUMN imported_id text NOT NULL DEFAULT '';
CREATE UNIQUE INDEX IF NOT EXISTS endpoints_imported_id ON endpoints (org_id, imported_id) WHERE imported_id <> '' AND deleted_at IS NULL;
