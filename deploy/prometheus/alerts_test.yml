# Run with: promtool test rules alerts_test.yml
# A check without exp_alerts requires silence.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: a process stays unavailable
    interval: 1m
    input_series:
      - series: up{job="postrider", instance="worker"}
        values: 1 1 0x10
    alert_rule_test:
      - {alertname: PostriderDown, eval_time: 3m}
      - alertname: PostriderDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical, job: postrider, instance: worker}
            exp_annotations: {summary: A Postrider process cannot be scraped.}

  - name: no process is found
    interval: 1m
    input_series:
      - series: up{job="other"}
        values: 1x10
    alert_rule_test:
      - alertname: PostriderDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, job: postrider}
            exp_annotations: {summary: A Postrider process cannot be scraped.}

  - name: one process loses the database
    interval: 1m
    input_series:
      - series: postrider_database_up{instance="api"}
        values: 1x10
      - series: postrider_database_up{instance="worker"}
        values: 1 1 0x8
    alert_rule_test:
      - {alertname: PostriderDatabaseDown, eval_time: 3m}
      - alertname: PostriderDatabaseDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: Postrider cannot reach its database.}

  - name: a worker's key expires
    interval: 1m
    input_series:
      - series: postrider_temporal_up{instance="api"}
        values: 1x10
      - series: postrider_temporal_up{instance="worker"}
        values: 1 1 0x8
    alert_rule_test:
      - {alertname: PostriderTemporalDown, eval_time: 3m}
      - alertname: PostriderTemporalDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: Postrider cannot use Temporal.}

  - name: a loop stalls
    interval: 1m
    input_series:
      - series: postrider_loop_stalled{loop="dispatcher"}
        values: 0 0 1x8
      - series: postrider_loop_stalled{loop="leases"}
        values: 0x10
    alert_rule_test:
      - {alertname: PostriderLoopStalled, eval_time: 2m}
      - alertname: PostriderLoopStalled
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical, loop: dispatcher}
            exp_annotations: {summary: A background loop has stopped advancing.}

  - name: one loop keeps failing, and another failed once
    interval: 1m
    input_series:
      - series: postrider_loop_failures_total{loop="retries"}
        values: 0+12x30
      - series: postrider_loop_failures_total{loop="leases"}
        values: 0 0 3x28
    alert_rule_test:
      - {alertname: PostriderLoopFailing, eval_time: 10m}
      - alertname: PostriderLoopFailing
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, loop: retries}
            exp_annotations: {summary: A background loop keeps failing.}

  - name: retries and sync tasks are left undone
    interval: 1m
    input_series:
      - series: postrider_overdue_seconds{kind="retry"}
        values: 0+60x20
      - series: postrider_overdue_seconds{kind="sync_task"}
        values: 0+60x20
      - series: postrider_overdue_seconds{kind="queued"}
        values: 0+60x20
      - series: postrider_overdue_seconds{kind="expired_lease"}
        values: 1x20
    alert_rule_test:
      - {alertname: PostriderWorkOverdue, eval_time: 4m}
      - alertname: PostriderWorkOverdue
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical, kind: retry}
            exp_annotations: {summary: Work is overdue and no worker is doing it.}
          - exp_labels: {severity: critical, kind: sync_task}
            exp_annotations: {summary: Work is overdue and no worker is doing it.}

  - name: workflow code fails
    interval: 1m
    input_series:
      - series: temporal_workflow_task_execution_failed_total
        values: 0+6x20
    alert_rule_test:
      - {alertname: PostriderWorkflowTasksFailing, eval_time: 5m}
      - alertname: PostriderWorkflowTasksFailing
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: Workflow tasks keep failing.}

  - name: Temporal refuses a few results, and then half
    interval: 1m
    input_series:
      - series: temporal_request_total{operation="RespondWorkflowTaskCompleted"}
        values: 0+100x40
      - series: temporal_request_failure_total{operation="RespondWorkflowTaskCompleted", status_code="INVALID_ARGUMENT"}
        values: 0+1x19 70+50x20
    alert_rule_test:
      - {alertname: PostriderWorkflowTasksFailing, eval_time: 19m}
      - alertname: PostriderWorkflowTasksFailing
        eval_time: 38m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: Workflow tasks keep failing.}

  - name: publishes fail among many probes
    interval: 1m
    input_series:
      - series: postrider_http_requests_total{route="GET /healthz", code="200"}
        values: 0+9000x20
      - series: postrider_http_requests_total{route="POST /notifications/events", code="202"}
        values: 0+90x20
      - series: postrider_http_requests_total{route="POST /notifications/events", code="503"}
        values: 0+10x20
    alert_rule_test:
      - alertname: PostriderAPIErrors
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: Over 5% of API requests are failing with a server error.}

  - name: a process that is not ready is not an API error
    interval: 1m
    input_series:
      - series: postrider_http_requests_total{route="GET /readyz", code="503"}
        values: 0+12x20
      - series: postrider_http_requests_total{route="POST /notifications/events", code="202"}
        values: 0+1x20
    alert_rule_test:
      - {alertname: PostriderAPIErrors, eval_time: 10m}

  - name: the workers stop
    interval: 1m
    input_series:
      - series: postrider_oldest_waiting_delivery_seconds
        values: 0+60x20
      - series: postrider_attempts_total{outcome="success"}
        values: 500x20
    alert_rule_test:
      - {alertname: PostriderStalled, eval_time: 2m}
      - alertname: PostriderStalled
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: Deliveries are due but no attempts are being made.}

  - name: a backlog that is being worked on is not a stall
    interval: 1m
    input_series:
      - series: postrider_oldest_waiting_delivery_seconds
        values: 0+60x40
      - series: postrider_attempts_total{outcome="success"}
        values: 0+100x40
    alert_rule_test:
      - {alertname: PostriderStalled, eval_time: 35m}
      - {alertname: PostriderBacklog, eval_time: 20m}
      - alertname: PostriderBacklog
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: A delivery has been due for over 15 minutes.}

  - name: most attempts fail
    interval: 1m
    input_series:
      - series: postrider_attempts_total{outcome="success"}
        values: 0+10x30
      - series: postrider_attempts_total{outcome="dns"}
        values: 0+50x30
    alert_rule_test:
      - {alertname: PostriderAttemptsFailing, eval_time: 10m}
      - alertname: PostriderAttemptsFailing
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: Over half of all delivery attempts are failing.}

  - name: a few attempts fail on a quiet day
    interval: 1m
    input_series:
      - series: postrider_attempts_total{outcome="success"}
        values: 0x30
      - series: postrider_attempts_total{outcome="status"}
        values: 0+1x30
    alert_rule_test:
      - {alertname: PostriderAttemptsFailing, eval_time: 30m}

  - name: the first event of an unknown type, and a later one
    interval: 1m
    input_series:
      - series: postrider_events_accepted_total{result="unknown_event_type"}
        values: _x5 1x34 2x10
    alert_rule_test:
      - {alertname: PostriderUnknownEventTypes, eval_time: 3m}
      - alertname: PostriderUnknownEventTypes
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: Events were not delivered because their type is not in the catalog.}
      - {alertname: PostriderUnknownEventTypes, eval_time: 30m}
      - alertname: PostriderUnknownEventTypes
        eval_time: 42m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: Events were not delivered because their type is not in the catalog.}

  - name: the SMTP server is down for half an hour
    interval: 1m
    input_series:
      - series: postrider_alert_mail_waiting_seconds
        values: 0+60x30 0x10
    alert_rule_test:
      - {alertname: PostriderAlertMailWaiting, eval_time: 12m}
      - alertname: PostriderAlertMailWaiting
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: Mail about failing endpoints is not being sent.}
      - {alertname: PostriderAlertMailWaiting, eval_time: 35m}

  - name: a mail is greylisted, and a later one is refused for good
    interval: 1m
    input_series:
      - series: postrider_alert_mail_refused
        values: 1x15 0x15 1x40
    alert_rule_test:
      - {alertname: PostriderAlertMailRefused, eval_time: 15m}
      - alertname: PostriderAlertMailRefused
        eval_time: 65m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: The SMTP server refuses an organization's alert mail.}

  - name: one worker loses one outbox, briefly and then for long
    interval: 1m
    input_series:
      - series: postrider_outbox_up{outbox="db/shop", instance="a"}
        values: 1 0 1 1 0x10
      - series: postrider_outbox_up{outbox="db/shop", instance="b"}
        values: 1x14
      - series: postrider_outbox_up{outbox="db/billing", instance="a"}
        values: 1x14
    alert_rule_test:
      - {alertname: PostriderOutboxDown, eval_time: 3m}
      - alertname: PostriderOutboxDown
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical, outbox: db/shop}
            exp_annotations: {summary: A worker cannot use an outbox.}

  - name: an old row whose error was cleared is seen once, and later rows wait
    interval: 1m
    input_series:
      - series: postrider_outbox_oldest_row_seconds{outbox="db/shop"}
        values: 0 86400 0 0 0+60x10
    alert_rule_test:
      - {alertname: PostriderOutboxLate, eval_time: 1m}
      - {alertname: PostriderOutboxLate, eval_time: 8m}
      - alertname: PostriderOutboxLate
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: critical, outbox: db/shop}
            exp_annotations: {summary: Rows in an outbox are not being published.}

  - name: a row is refused, and then fixed
    interval: 1m
    input_series:
      - series: postrider_outbox_refused_rows{outbox="db/shop"}
        values: 0 0 1x5 0x5
    alert_rule_test:
      - {alertname: PostriderOutboxRefused, eval_time: 1m}
      - alertname: PostriderOutboxRefused
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, outbox: db/shop}
            exp_annotations: {summary: "Rows in an outbox were refused, so their events were not sent."}
      - {alertname: PostriderOutboxRefused, eval_time: 10m}

  - name: one worker loses a broker, briefly and then for long
    interval: 1m
    input_series:
      - series: postrider_source_up{source="nats://broker:4222/shop", instance="a"}
        values: 1 0 1 1 0x10
      - series: postrider_source_up{source="nats://broker:4222/shop", instance="b"}
        values: 1x14
    alert_rule_test:
      - {alertname: PostriderSourceDown, eval_time: 3m}
      - alertname: PostriderSourceDown
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical, source: "nats://broker:4222/shop"}
            exp_annotations: {summary: A worker cannot take in from a broker.}

  - name: a bad message is kept, and then retried
    interval: 1m
    input_series:
      - series: postrider_bad_messages
        values: 0 0 1x5 0x5
    alert_rule_test:
      - {alertname: PostriderBadMessages, eval_time: 1m}
      - alertname: PostriderBadMessages
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "A broker's messages could not be published, so their events were not sent."}
      - {alertname: PostriderBadMessages, eval_time: 10m}
