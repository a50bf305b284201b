-- A delivery's workflow is started with it, so that the Temporal Web UI can search by it.
ALTER TABLE deliveries ADD COLUMN event_external_id text NOT NULL DEFAULT '';
