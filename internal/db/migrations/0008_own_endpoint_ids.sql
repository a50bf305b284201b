ALTER TABLE endpoints ADD COLUMN external_id text NOT NULL DEFAULT '';
ALTER TABLE endpoints ADD COLUMN metadata text;
ALTER TABLE endpoints ADD COLUMN channels text;
CREATE UNIQUE INDEX endpoints_external_id ON endpoints (org_id, external_id) WHERE external_id <> '' AND deleted_at IS NULL;
