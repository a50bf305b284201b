-- Deliveries that earlier replays recovered must not look lost. This is apart from the new column, so that it locks only its rows.
-- The casts keep SQLite on the index of events.
UPDATE deliveries SET superseded_by = (
    SELECT later.id FROM deliveries later
    WHERE later.event_seq = deliveries.event_seq
      AND CAST(later.endpoint_id AS text) = CAST(deliveries.endpoint_id AS text)
      AND CAST(later.id AS text) > CAST(deliveries.id AS text)
    ORDER BY CAST(later.id AS text) LIMIT 1
)
WHERE status IN ('exhausted', 'cancelled')
  AND event_seq IN (SELECT event_seq FROM deliveries WHERE replay_id IS NOT NULL);
