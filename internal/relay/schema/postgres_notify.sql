
-- Wakes Postrider at each commit. Transactions that notify commit one at a time, which slows busy writers.
CREATE OR REPLACE FUNCTION postrider_outbox_notify() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    NOTIFY postrider_outbox_rows;
    RETURN NULL;
END
$$;
CREATE TRIGGER postrider_outbox_notify AFTER INSERT ON postrider_outbox
    FOR EACH STATEMENT EXECUTE FUNCTION postrider_outbox_notify();
