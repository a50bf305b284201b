# Accounting records, sent without an envelope.
# "Our choice" marks a value that the original contract leaves open.
name: rillet

format:
  body: "{data}"
  headers:
    X-Rillet-Signature: "{signature}"
    X-Rillet-Timestamp: "{sent_at:seconds}"
    X-Rillet-Id: "{delivery_id}"
    X-Rillet-Entity: "{type_head:upper}"
    X-Rillet-Event: "{type_tail:upper}"
  signature:
    signs: "{sent_at:seconds}.{delivery_id}.{type_head:upper}.{type_tail:upper}.{body}"
    encoding: base64
    separator: ","
  secret:
    encoding: base64
    key: decoded

policy:
  # Five groups of three attempts. The waits are our choice.
  retry_schedule: [2s, 4s, 1m, 2s, 4s, 10m, 2s, 4s, 1h, 2s, 4s, 6h, 2s, 4s]
  attempt_timeout: 30s
  max_endpoints: 5
  readable_secrets: true
  rotation_overlap: 0s # a regenerated secret replaces the old one at once
  test_event_type: webhook.test # our choice

# The whole catalog is our choice, so no field is required.
catalog:
  invoice.created:
    description: An invoice was drawn up.
    group: Invoice
    schema:
      type: object
      properties: &invoice
        id: {type: string, description: The invoice.}
        customer_id: {type: string, description: The customer billed.}
        number: {type: string, description: The number printed on it.}
        total: {type: string, description: The sum due as a decimal.}
        currency: {type: string, description: The currency's ISO 4217 code.}
      examples:
        - id: "0198a3f4-08ce-7a91-b3f7-52d6c9e0148b"
          customer_id: "0198a3f2-5b17-7c40-9d62-e4b81f07a3c5"
          number: INV-1042
          total: "1800.00"
          currency: USD

  invoice.updated:
    description: An invoice changed.
    group: Invoice
    schema:
      type: object
      properties: *invoice
      examples:
        - id: "0198a3f4-08ce-7a91-b3f7-52d6c9e0148b"
          customer_id: "0198a3f2-5b17-7c40-9d62-e4b81f07a3c5"
          number: INV-1042
          total: "1800.00"
          currency: USD

  customer.created:
    description: A customer was added.
    group: Customer
    schema:
      type: object
      properties: &customer
        id: {type: string, description: The customer.}
        name: {type: string, description: The customer's name.}
        email: {type: string, description: Where invoices are sent.}
      examples:
        - {id: "0198a3f2-5b17-7c40-9d62-e4b81f07a3c5", name: Harbor Tools, email: "billing@example.com"}

  customer.updated:
    description: A customer's details changed.
    group: Customer
    schema:
      type: object
      properties: *customer
      examples:
        - {id: "0198a3f2-5b17-7c40-9d62-e4b81f07a3c5", name: Harbor Tools, email: "billing@example.com"}

  credit_memo.created:
    description: A credit memo was drawn up.
    group: Credit memo
    schema:
      type: object
      properties: &credit_memo
        id: {type: string, description: The credit memo.}
        customer_id: {type: string, description: The customer credited.}
        invoice_id: {type: string, description: The invoice that it corrects.}
        total: {type: string, description: The sum credited as a decimal.}
        currency: {type: string, description: The currency's ISO 4217 code.}
      examples:
        - id: "0198a3f9-d473-7e25-8a0c-b7f1365e92d4"
          customer_id: "0198a3f2-5b17-7c40-9d62-e4b81f07a3c5"
          invoice_id: "0198a3f4-08ce-7a91-b3f7-52d6c9e0148b"
          total: "150.00"
          currency: USD

  credit_memo.updated:
    description: A credit memo changed.
    group: Credit memo
    schema:
      type: object
      properties: *credit_memo
      examples:
        - id: "0198a3f9-d473-7e25-8a0c-b7f1365e92d4"
          customer_id: "0198a3f2-5b17-7c40-9d62-e4b81f07a3c5"
          invoice_id: "0198a3f4-08ce-7a91-b3f7-52d6c9e0148b"
          total: "150.00"
          currency: USD
