# Compatible with Svix: the request that its receivers expect, and its API at /api/v1. The catalog starts empty.
name: svix

format:
  body: "{data}"
  headers:
    svix-id: "msg_{message_id}"
    svix-timestamp: "{sent_at:unix}"
    svix-signature: "{signature}"
  signature:
    signs: "msg_{message_id}.{sent_at:unix}.{body}"
    encoding: base64
    prefix: "v1,"
    separator: " "
  secret:
    prefix: whsec_
    encoding: base64
    key: decoded

policy:
  retry_schedule: [5s, 5m, 30m, 2h, 5h, 10h, 10h]
  retry_jitter: 0.2
  attempt_timeout: 30s
  max_endpoints: 0
  readable_secrets: true
  test_event_type: webhook.test
  disable_after: 120h

routes: [svix]
