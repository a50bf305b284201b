ALTER TABLE organizations ADD COLUMN alert_emails text;
