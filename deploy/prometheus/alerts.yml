# For one installation, whose api, worker and serve processes are scraped as the job "postrider".
# docs/deploying.md says what to do about each alert.
groups:
  - name: postrider
    rules:
      - alert: PostriderDown
        expr: up{job="postrider"} == 0 or absent(up{job="postrider"})
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: A Postrider process cannot be scraped.

      - alert: PostriderDatabaseDown
        expr: min(postrider_database_up) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Postrider cannot reach its database.

      - alert: PostriderTemporalDown
        expr: min(postrider_temporal_up) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Postrider cannot use Temporal.

      - alert: PostriderLoopStalled
        expr: postrider_loop_stalled == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: A background loop has stopped advancing.

      - alert: PostriderLoopFailing
        expr: sum by (loop) (rate(postrider_loop_failures_total[5m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: A background loop keeps failing.

      - alert: PostriderWorkOverdue
        # A queued delivery may be waiting for its endpoint, and so may the sync task of a manual retry.
        expr: >
          max by (kind) (postrider_overdue_seconds{kind=~"retry|deferred|expired_lease"}) > 120
          or max by (kind) (postrider_overdue_seconds{kind="sync_task"}) > 600
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: Work is overdue and no worker is doing it.

      - alert: PostriderWorkflowTasksFailing
        # Temporal also refuses a few results in a healthy run: those that a signal overtakes.
        expr: >
          sum(rate(temporal_workflow_task_execution_failed_total[5m])) > 0
          or sum(rate(temporal_request_failure_total{operation="RespondWorkflowTaskCompleted", status_code="INVALID_ARGUMENT"}[5m]))
            / sum(rate(temporal_request_total{operation="RespondWorkflowTaskCompleted"}[5m])) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Workflow tasks keep failing.

      - alert: PostriderAPIErrors
        # Probes would dilute the share, and /readyz returns 503 by design.
        expr: >
          sum(rate(postrider_http_requests_total{code=~"5..", route!~"GET /(healthz|readyz|metrics)"}[5m]))
          / sum(rate(postrider_http_requests_total{route!~"GET /(healthz|readyz|metrics)"}[5m])) > 0.05
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Over 5% of API requests are failing with a server error.

      - alert: PostriderStalled
        expr: >
          max(postrider_oldest_waiting_delivery_seconds) > 120
          unless sum(rate(postrider_attempts_total[5m])) > 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Deliveries are due but no attempts are being made.

      - alert: PostriderBacklog
        expr: max(postrider_oldest_waiting_delivery_seconds) > 900
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: A delivery has been due for over 15 minutes.

      - alert: PostriderAttemptsFailing
        # The minimum rate keeps one broken receiver from firing this alert when traffic is low.
        expr: >
          sum(rate(postrider_attempts_total{outcome!="success"}[10m])) / sum(rate(postrider_attempts_total[10m])) > 0.5
          and sum(rate(postrider_attempts_total[10m])) > 0.1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Over half of all delivery attempts are failing.

      - alert: PostriderUnknownEventTypes
        # The series does not exist before the first such event, so increase() alone would miss that event.
        expr: >
          count(
            increase(postrider_events_accepted_total{result="unknown_event_type"}[15m]) > 0
            or postrider_events_accepted_total{result="unknown_event_type"}
              unless last_over_time(postrider_events_accepted_total{result="unknown_event_type"}[1h] offset 15m)
          )
        labels: {severity: warning}
        annotations:
          summary: Events were not delivered because their type is not in the catalog.

      - alert: PostriderAlertMailWaiting
        expr: max(postrider_alert_mail_waiting_seconds) > 600
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Mail about failing endpoints is not being sent.

      - alert: PostriderAlertMailRefused
        # Greylisting refuses a mail for some minutes.
        expr: max(postrider_alert_mail_refused) > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: The SMTP server refuses an organization's alert mail.

      - alert: PostriderOutboxDown
        expr: min by (outbox) (postrider_outbox_up) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: A worker cannot use an outbox.

      - alert: PostriderOutboxLate
        expr: max by (outbox) (postrider_outbox_oldest_row_seconds) > 120
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: Rows in an outbox are not being published.

      - alert: PostriderOutboxRefused
        expr: max by (outbox) (postrider_outbox_refused_rows) > 0
        labels: {severity: warning}
        annotations:
          summary: Rows in an outbox were refused, so their events were not sent.

      - alert: PostriderSourceDown
        expr: min by (source) (postrider_source_up) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: A worker cannot take in from a broker.

      - alert: PostriderBadMessages
        expr: max(postrider_bad_messages) > 0
        labels: {severity: warning}
        annotations:
          summary: A broker's messages could not be published, so their events were not sent.
