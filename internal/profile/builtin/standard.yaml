# Standard Webhooks, for a platform that has no contract yet. The catalog starts empty.
name: standard

format:
  body:
    type: "{event_type}"
    timestamp: "{timestamp}"
    data: "{data}"
  headers:
    webhook-id: "{event_id}"
    webhook-timestamp: "{sent_at:unix}"
    webhook-signature: "{signature}"
  signature:
    signs: "{event_id}.{sent_at:unix}.{body}"
    encoding: base64
    prefix: "v1,"
    separator: " "
    ed25519:
      prefix: "v1a,"
      public_key_prefix: whpk_
  secret:
    prefix: whsec_
    encoding: base64
    key: decoded

policy:
  retry_schedule: [5s, 5m, 30m, 2h, 5h, 10h, 14h, 20h, 24h]
  retry_jitter: 0.5
  attempt_timeout: 30s
  max_endpoints: 50
  readable_secrets: true
  test_event_type: webhook.test
  obey_retry_after: true
  disable_on_gone: true
  disable_after: 120h
