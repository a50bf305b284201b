ALTER TABLE deliveries ADD COLUMN on_request boolean NOT NULL DEFAULT false;
ALTER TABLE deliveries ADD COLUMN superseded_by uuid;
ALTER TABLE deliveries ADD COLUMN note text NOT NULL DEFAULT '';
ALTER TABLE deliveries ADD COLUMN erased boolean NOT NULL DEFAULT false;
