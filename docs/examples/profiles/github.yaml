# In GitHub's style: no envelope, and one hex signature over the body.
name: github

format:
  body: "{data}"
  headers:
    X-GitHub-Event: "{type_head}"
    X-GitHub-Delivery: "{delivery_id}"
    X-Hub-Signature-256: "{signature}"
  signature:
    signs: "{body}"
    encoding: hex
    prefix: "sha256="

policy:
  attempt_timeout: 10s
  test_event_type: ping

catalog:
  issues.opened:
    description: Someone opened an issue.
    group: Issues
    schema:
      type: object
      required: [action, number]
      properties:
        action: {const: opened}
        number: {type: integer}
      examples:
        - {action: opened, number: 42}
