# Everything in one header, with a separator that is also in the prefixes and between the fields.
name: one-header
format:
  body: "{data}"
  headers:
    Authorization: " id={event_id},{signature},t={sent_at},type={event_type} "
    X-Org: "{org_id}/{type_tail:upper}/{delivery_id}"
    X-Tail: "{type_tail}"
  signature:
    signs: "{sent_at}.{event_id}.{org_id}.{type_tail}.{type_tail:upper}.{event_type}.{body}"
    encoding: hex
    prefix: "v1,"
    separator: ","
    ed25519: {prefix: "v1,e"}
  secret: {prefix: sk_, encoding: hex, key: decoded}
