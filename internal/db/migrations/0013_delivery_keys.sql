ALTER TABLE deliveries ADD COLUMN key_id text NOT NULL DEFAULT '';
