ALTER TABLE organizations ADD COLUMN has_feed boolean NOT NULL DEFAULT false;
