ALTER TABLE tokens ADD COLUMN read_only boolean NOT NULL DEFAULT false;
