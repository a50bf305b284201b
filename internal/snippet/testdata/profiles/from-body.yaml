# Signed values that travel only in the body: nested, in an array, as a number, and inside a text.
name: from-body
format:
  body:
    meta:
      "a \"key\" \\ 😀 é": ["{org_id}", {at: "{timestamp:unix}"}]
      id: "é\"\\/\n[{event_id}] at {timestamp:unix_millis}"
      about: "{entity_id}"
    data: "{data}"
  headers:
    X-Signature: "{signature}"
    X-Sent: "{sent_at:unix_millis}"
  signature:
    signs: "{org_id}|{timestamp:unix}|{body}|{event_id}|{entity_id}|{sent_at:unix_millis}"
    encoding: base64
  secret: {encoding: hex, key: decoded}
