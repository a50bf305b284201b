# Offerings, their investors and their payouts.
# "Our choice" marks a value that the original contract leaves open.
name: fractal

format:
  body:
    event: "{event_type}"
    timestamp: "{timestamp:seconds}"
    data: "{data}"
  headers:
    X-Fractal-Signature: "{signature}"
    X-Fractal-Event-Id: "{event_id}" # our choice: the body has no id to deduplicate by
  signature:
    signs: "{body}"
    encoding: hex
    prefix: "sha256="
  secret:
    encoding: hex # our choice
    key: text

policy: # all our choice
  retry_schedule: [30s, 1m, 2m, 4m, 8m, 16m, 32m, 64m]
  attempt_timeout: 30s
  max_endpoints: 50
  test_event_type: webhook.test

catalog:
  offering.status.changed:
    description: An offering moved to another status.
    group: Offerings
    schema:
      type: object
      required: [offering_id, previous_status, new_status]
      properties:
        offering_id: {type: string, description: The offering.}
        previous_status: {type: string, description: The status before the change.}
        new_status: {type: string, description: The status now.}
      examples:
        - {offering_id: off_63f0a2b7, previous_status: draft, new_status: open}

  subscription.status.changed:
    description: An investor's subscription moved to another status.
    group: Subscriptions
    schema:
      type: object
      required: [subscription_id, previous_status, new_status]
      properties:
        subscription_id: {type: string, description: The subscription.}
        previous_status: {type: string, description: The status before the change.}
        new_status: {type: string, description: The status now.}
      examples:
        - {subscription_id: sub_1e8c44d9, previous_status: pending, new_status: confirmed}

  investor.kyc.updated:
    description: An investor's identity check moved to another status.
    group: Investors
    schema:
      type: object
      required: [investor_id, previous_status, new_status]
      properties:
        investor_id: {type: string, description: The investor.}
        previous_status: {type: string, description: The status before the change.}
        new_status: {type: string, description: The status now.}
      examples:
        - {investor_id: inv_b5702c3e, previous_status: pending, new_status: approved}

  distribution.completed:
    description: A distribution was paid out to investors.
    group: Distributions
    schema:
      type: object
      required: [distribution_id, gross_amount, wht_deducted, net_amount]
      properties:
        distribution_id: {type: string, description: The distribution.}
        gross_amount: {type: string, description: The sum before tax.}
        wht_deducted: {type: string, description: The withholding tax kept back.}
        net_amount: {type: string, description: The sum paid out.}
      examples:
        - {distribution_id: dst_48ad19f6, gross_amount: "50000.00", wht_deducted: "5000.00", net_amount: "45000.00"}
