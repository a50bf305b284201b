ALTER TABLE organizations ADD COLUMN external_id text NOT NULL DEFAULT '';
ALTER TABLE organizations ADD COLUMN metadata text;
CREATE UNIQUE INDEX organizations_external_id ON organizations (external_id) WHERE external_id <> '' AND NOT erasing;
