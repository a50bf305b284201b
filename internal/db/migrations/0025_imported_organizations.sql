ALTER TABLE organizations ADD COLUMN imported_id text NOT NULL DEFAULT '';
CREATE UNIQUE INDEX IF NOT EXISTS organizations_imported_id ON organizations (imported_id) WHERE imported_id <> '' AND NOT erasing;
