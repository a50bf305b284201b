tag: deliveries

operations:
  GET /deliveries:
    id: listDeliveries
    summary: List deliveries
    parameters: [q, entity_id, endpoint_id, event_id, event_type, status, since, until, all_orgs, limit, cursor]
    status: 200
    response: DeliveryList
  GET /deliveries/:id: {id: getDelivery, summary: Show a delivery with its body and attempts, status: 200, response: DeliveryDetail}
  POST /deliveries/:id/retry: {id: retryDelivery, summary: Retry a delivery now, status: 202, response: Delivery, errors: [409]}
  POST /deliveries/:id/resend: {id: resendDelivery, summary: Make a new delivery of the same event to the same endpoint, status: 202, response: Delivery, errors: [409]}
  POST /deliveries/:id/cancel: {id: cancelDelivery, summary: Cancel an unfinished delivery, status: 200, response: Delivery, errors: [409]}
  POST /webhooks/:id/replay: {id: startReplay, summary: Send past events to an endpoint again, body: NewReplay, status: 202, response: Replay, errors: [409]}
  GET /replays/:id: {id: getReplay, summary: Show a replay's progress, status: 200, response: Replay}
  DELETE /replays/:id: {id: stopReplay, summary: Stop a replay and cancel its deliveries that have not been attempted, status: 204}

parameters:
  endpoint_id: {name: endpoint_id, in: query, description: A UUID or an own id., schema: {type: string}}
  event_id: {name: event_id, in: query, description: A UUID or an own id., schema: {type: string}}
  status: {name: status, in: query, schema: {type: array, items: {$ref: "#/components/schemas/Status"}}}

schemas:
  Status:
    description: A failed delivery has more attempts scheduled, and an exhausted one has none.
    type: string
    enum: [pending, success, failed, exhausted, cancelled]
  StatusCounts:
    description: The number of deliveries in each status, however many attempts each has had.
    type: object
    required: [pending, success, failed, exhausted, cancelled]
    properties:
      pending: {type: integer}
      success: {type: integer}
      failed: {type: integer}
      exhausted: {type: integer}
      cancelled: {type: integer}
  Delivery:
    type: object
    required: [id, org_id, endpoint_id, event_id, event_type, status, attempt_count, last_status_code, last_error,
      last_attempt_at, next_attempt_at, delivered_at, created_at, workflow_id, waiting_for, replay_id, superseded_by, note]
    properties:
      id: {type: string, format: uuid}
      org_id: {type: string, format: uuid}
      endpoint_id: {type: string, format: uuid}
      event_id: {type: string, format: uuid}
      event_type: {type: string}
      status: {$ref: "#/components/schemas/Status"}
      attempt_count: {type: integer}
      last_status_code: {type: [integer, "null"]}
      last_error: {type: [string, "null"]}
      last_attempt_at: {type: [string, "null"], format: date-time}
      next_attempt_at: {type: [string, "null"], format: date-time}
      delivered_at: {type: [string, "null"], format: date-time}
      created_at: {type: string, format: date-time}
      workflow_id: {type: string, description: The id of the delivery's Temporal workflow.}
      waiting_for: {type: [string, "null"], format: uuid, description: The earlier delivery that must finish first. Only for ordered endpoints.}
      replay_id: {type: [string, "null"], format: uuid}
      superseded_by: {type: [string, "null"], format: uuid, description: The later delivery that a resend or a replay made in its place.}
      note: {type: [string, "null"], description: "What Postrider did in the user's place, such as when a transform could not run."}
  ListedDelivery:
    type: object
    allOf: [{$ref: "#/components/schemas/Delivery"}, {$ref: "#/components/schemas/Owner"}]
    required: [event_external_id, entity_type, entity_id, erased_at]
    properties:
      event_external_id: {type: [string, "null"], description: The event's own id.}
      entity_type: {type: [string, "null"]}
      entity_id: {type: [string, "null"]}
      erased_at: {type: [string, "null"], format: date-time, description: When the event's data was erased.}
  DeliveryList:
    type: object
    required: [data, next_cursor]
    properties:
      data: {type: array, items: {$ref: "#/components/schemas/ListedDelivery"}}
      next_cursor: {type: [string, "null"]}
  DeliveryDetail:
    type: object
    allOf: [{$ref: "#/components/schemas/ListedDelivery"}]
    required: [payload, attempts]
    properties:
      payload: {type: string, description: The exact request body. Empty if the endpoint's filter or transform fails on the event or the data was erased.}
      attempts: {type: array, items: {$ref: "#/components/schemas/Attempt"}, description: Oldest first.}
  Attempt:
    type: object
    required: [id, attempt_number, trigger, url, status_code, response_body, error, duration_ms, attempted_at, success, note]
    properties:
      id: {type: string, format: uuid}
      attempt_number: {type: integer}
      trigger: {type: string, enum: [scheduled, manual]}
      url: {type: string, description: Its password and whatever may be a token are masked.}
      status_code: {type: [integer, "null"], description: Null when there was no HTTP response.}
      response_body: {type: string, description: The first 8 KiB.}
      error: {type: [string, "null"]}
      duration_ms: {type: integer}
      attempted_at: {type: string, format: date-time}
      success: {type: boolean}
      note: {type: [string, "null"], description: The delivery's note at the time.}
  Which:
    description: >-
      The default is undelivered, which selects events that were exhausted, cancelled or missed while the endpoint was disabled.
      sent selects those that have had a delivery to the endpoint, and unsent those that have not.
    type: string
    enum: [undelivered, all, sent, unsent]
  NewReplay:
    type: object
    required: [since]
    properties:
      since: {type: string, description: A time or a date.}
      until: {type: string, description: A time or a date.}
      eventTypes: {$ref: "#/components/schemas/Patterns"}
      which: {$ref: "#/components/schemas/Which"}
  Replay:
    type: object
    required: [id, endpoint_id, status, since, until, eventTypes, which, scanning, scanned, queued, erased, deliveries,
      created_at, finished_at, workflow_id]
    properties:
      id: {type: string, format: uuid}
      endpoint_id: {type: string, format: uuid}
      status: {type: string, enum: [running, completed, cancelled], description: Completed once each of its deliveries has been attempted.}
      since: {type: string, format: date-time}
      until: {type: [string, "null"], format: date-time}
      eventTypes: {type: [array, "null"], items: {type: string}}
      which: {$ref: "#/components/schemas/Which"}
      scanning: {type: boolean, description: Whether the replay is still searching for events.}
      scanned: {type: integer, description: The number of events checked so far.}
      queued: {type: integer, description: The number of deliveries created so far.}
      erased: {type: integer, description: The number of events that were left out because their data is erased.}
      deliveries: {$ref: "#/components/schemas/StatusCounts"}
      created_at: {type: string, format: date-time}
      finished_at: {type: [string, "null"], format: date-time}
      workflow_id: {type: string}
