# In Stripe's style: the time is signed, and each live secret adds a v1.
name: stripe

format:
  body:
    id: "evt_{event_id}"
    object: event
    type: "{event_type}"
    created: "{timestamp:unix}"
    data:
      object: "{data}"
  headers:
    Stripe-Signature: "t={sent_at:unix},{signature}"
  signature:
    signs: "{sent_at:unix}.{body}"
    encoding: hex
    prefix: "v1="
    separator: ","
  secret:
    prefix: whsec_
    encoding: hex
    key: text

policy:
  retry_schedule: [1m, 1h, 6h, 24h, 40h]
  readable_secrets: true

catalog:
  invoice.paid:
    description: An invoice was paid in full.
    group: Invoices
