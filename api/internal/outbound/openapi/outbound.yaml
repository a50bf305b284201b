tag: outbound

operations:
  PUT /webhooks/outbound: {id: putOutbound, summary: Set the organization's single endpoint, body: NewOutbound, status: 200, response: Outbound, errors: [409]}
  GET /webhooks/outbound: {id: getOutbound, summary: Show the organization's single endpoint, status: 200, response: Outbound}
  POST /webhooks/outbound/test: {id: testOutbound, summary: Send a test event to the single endpoint, status: 202, response: TestReceipt, errors: [409]}
  GET /webhooks/deliveries:
    id: listOutboundDeliveries
    summary: List deliveries
    parameters: [eventType, outboundStatus, limit, cursor]
    status: 200
    response: OutboundDeliveryList
  GET /webhooks/deliveries/:id: {id: getOutboundDelivery, summary: Show a delivery with its body and attempts, status: 200, response: OutboundDeliveryDetail}
  POST /webhooks/deliveries/:id/retry: {id: retryOutboundDelivery, summary: Retry a delivery now, status: 202, response: OutboundDelivery, errors: [409]}
  GET /webhooks/events/catalog: {id: listOutboundCatalog, summary: List event types, status: 200, response: OutboundEventTypeList}

parameters:
  eventType: {name: eventType, in: query, schema: {type: string}}
  outboundStatus: {name: status, in: query, schema: {type: array, items: {$ref: "#/components/schemas/OutboundStatus"}}}

schemas:
  NewOutbound:
    type: object
    required: [url]
    properties:
      url: {type: string, description: Changing the URL generates a new secret.}
      subscribedEventTypes: {type: [array, "null"], items: {type: string}, description: All types when absent or null.}
  Outbound:
    type: object
    required: [url, signingSecret, subscribedEventTypes, isConfigured]
    properties:
      url: {type: [string, "null"]}
      signingSecret: {type: [string, "null"], description: Returned only by the request that generated it.}
      subscribedEventTypes: {type: [array, "null"], items: {type: string}, description: GET returns null when the endpoint is subscribed to all types.}
      isConfigured: {type: boolean}
  OutboundStatus:
    description: A dead delivery has used all its attempts or was cancelled.
    type: string
    enum: [pending, delivered, failed, dead]
  OutboundDelivery:
    type: object
    required: [id, eventType, entityType, entityId, status, attemptCount, lastAttemptAt, lastError, createdAt,
      deliveredAt]
    properties:
      id: {type: string, format: uuid}
      eventType: {type: string}
      entityType: {type: string}
      entityId: {type: string}
      status: {$ref: "#/components/schemas/OutboundStatus"}
      attemptCount: {type: integer}
      lastAttemptAt: {type: [string, "null"], format: date-time}
      lastError: {type: [string, "null"], description: "After an HTTP response, as in: HTTP 503 from your endpoint"}
      createdAt: {type: string, format: date-time}
      deliveredAt: {type: [string, "null"], format: date-time}
  OutboundDeliveryList:
    type: object
    required: [data, next_cursor]
    properties:
      data: {type: array, items: {$ref: "#/components/schemas/OutboundDelivery"}}
      next_cursor: {type: [string, "null"]}
  OutboundDeliveryDetail:
    type: object
    allOf: [{$ref: "#/components/schemas/OutboundDelivery"}]
    required: [payload, attempts]
    properties:
      payload: {type: string}
      attempts: {type: array, items: {$ref: "#/components/schemas/OutboundAttempt"}}
  OutboundAttempt:
    type: object
    required: [id, attemptNumber, requestUrl, httpStatusCode, responseBody, errorMessage, durationMs, attemptedAt,
      success]
    properties:
      id: {type: string, format: uuid}
      attemptNumber: {type: integer}
      requestUrl: {type: string, description: Its password and whatever may be a token are masked.}
      httpStatusCode: {type: [integer, "null"]}
      responseBody: {type: [string, "null"]}
      errorMessage: {type: [string, "null"], description: Set when there was no HTTP response.}
      durationMs: {type: integer}
      attemptedAt: {type: string, format: date-time}
      success: {type: boolean}
  OutboundEventType:
    type: object
    required: [name, eventType, description]
    properties:
      name: {type: string}
      eventType: {type: string, description: The same as name.}
      description: {type: string}
  OutboundEventTypeList:
    type: object
    required: [data, next_cursor]
    properties:
      data: {type: array, items: {$ref: "#/components/schemas/OutboundEventType"}}
      next_cursor: {type: [string, "null"]}
