-- The previous release reads endpoints.url, so where it may be running, URLs stay there until these rows are removed.
-- A database that has never been used gets neither, and encrypts URLs from the start.
INSERT INTO settings (name, key_id, sealed) SELECT 'clear_endpoint_urls', '', '' WHERE EXISTS (SELECT 1 FROM organizations);
INSERT INTO settings (name, key_id, sealed) SELECT 'clear_attempt_urls', '', '' WHERE EXISTS (SELECT 1 FROM organizations);
