tag: svix endpoints

operations:
  GET /app/:app/endpoint:
    id: svixListEndpoints
    summary: List endpoints
    parameters: [limit, svixIterator, svixOrder]
    status: 200
    response: SvixEndpointList
  POST /app/:app/endpoint:
    id: svixCreateEndpoint
    summary: Create an endpoint
    parameters: [svixIdempotencyKey]
    body: SvixWholeEndpoint
    status: 201
    response: SvixEndpoint
    errors: [409]
  GET /app/:app/endpoint/:endpoint: {id: svixGetEndpoint, summary: Show an endpoint, status: 200, response: SvixEndpoint}
  PUT /app/:app/endpoint/:endpoint:
    id: svixPutEndpoint
    summary: Replace an endpoint or create it with the id or uid in the path
    body: SvixWholeEndpoint
    mayCreate: true
    status: 200
    response: SvixEndpoint
    errors: [409]
  PATCH /app/:app/endpoint/:endpoint:
    id: svixPatchEndpoint
    summary: Change an endpoint
    body: SvixEndpointPatch
    status: 200
    response: SvixEndpoint
    errors: [409]
  DELETE /app/:app/endpoint/:endpoint: {id: svixDeleteEndpoint, summary: Delete an endpoint, status: 204}
  GET /app/:app/endpoint/:endpoint/headers: {id: svixGetHeaders, summary: Show an endpoint's headers, status: 200, response: SvixHeaders}
  PUT /app/:app/endpoint/:endpoint/headers: {id: svixPutHeaders, summary: Replace an endpoint's headers, body: SvixNewHeaders, status: 204}
  PATCH /app/:app/endpoint/:endpoint/headers:
    id: svixPatchHeaders
    summary: Change some of an endpoint's headers
    body: SvixHeadersPatch
    status: 204
  GET /app/:app/endpoint/:endpoint/secret: {id: svixGetSecret, summary: Show an endpoint's secret, status: 200, response: SvixSecret}
  POST /app/:app/endpoint/:endpoint/secret/rotate:
    id: svixRotateSecret
    summary: Rotate an endpoint's secret
    parameters: [svixIdempotencyKey]
    body: SvixRotation
    optionalBody: true
    status: 200
    response: SvixSecret
  GET /app/:app/endpoint/:endpoint/stats:
    id: svixGetStats
    summary: Count an endpoint's deliveries of the last 28 days or another range
    parameters: [since, until]
    status: 200
    response: SvixStats
  POST /app/:app/endpoint/:endpoint/send-example:
    id: svixSendExample
    summary: Send an event type's example to an endpoint
    parameters: [svixIdempotencyKey]
    body: SvixExample
    status: 202
    response: SvixMessage
    errors: [409]
  POST /app/:app/endpoint/:endpoint/recover:
    id: svixRecover
    summary: Send the messages that failed or were missed while the endpoint was disabled
    parameters: [svixIdempotencyKey]
    body: SvixRange
    status: 202
    response: SvixTask
    errors: [409]
  POST /app/:app/endpoint/:endpoint/replay-missing:
    id: svixReplayMissing
    summary: Send the messages that were never sent to the endpoint
    parameters: [svixIdempotencyKey]
    body: SvixRange
    status: 202
    response: SvixTask
    errors: [409]
  POST /app/:app/endpoint/:endpoint/bulk-replay:
    id: svixBulkReplay
    summary: Send again the messages that were sent to the endpoint
    parameters: [svixIdempotencyKey]
    body: SvixBulkReplay
    status: 202
    response: SvixTask
    errors: [409]

parameters:
  endpoint: {name: endpoint, in: path, required: true, description: The endpoint's id or uid., schema: {type: string}}

schemas:
  SvixEndpointPatch:
    type: object
    properties:
      url: {type: string}
      uid: {type: [string, "null"]}
      description: {type: string}
      disabled: {type: boolean}
      eventTypes: {type: [array, "null"], items: {type: string}, minItems: 1, description: Null is every type.}
      filterTypes: {type: [array, "null"], items: {type: string}, minItems: 1, description: The old name of eventTypes.}
      channels: {type: [array, "null"], items: {type: string}, minItems: 1, maxItems: 10}
      throttleRate: {type: [number, "null"], description: In attempts a second.}
      rateLimit: {type: [number, "null"], description: The old name of throttleRate.}
      metadata: {$ref: "#/components/schemas/Metadata"}
      secret: {type: [string, "null"], description: Another secret than the current one is a rotation.}
      headers: {type: [object, "null"], additionalProperties: {type: string}}
      format: {type: string, description: Postrider's own. The default is the profile's format. It cannot change.}
  SvixWholeEndpoint:
    allOf: [{$ref: "#/components/schemas/SvixEndpointPatch"}]
    required: [url]
  SvixEndpoint:
    type: object
    required: [id, uid, url, description, disabled, eventTypes, filterTypes, channels, throttleRate, rateLimit, metadata, version,
      createdAt, updatedAt]
    properties:
      id: {type: string}
      uid: {type: [string, "null"]}
      url: {type: string}
      description: {type: string}
      disabled: {type: boolean}
      eventTypes: {type: [array, "null"], items: {type: string}}
      filterTypes: {type: [array, "null"], items: {type: string}}
      channels: {type: [array, "null"], items: {type: string}}
      throttleRate: {type: [integer, "null"]}
      rateLimit: {type: [integer, "null"]}
      metadata: {$ref: "#/components/schemas/Metadata"}
      version: {type: integer, description: Always 1.}
      createdAt: {type: string, format: date-time}
      updatedAt: {type: string, format: date-time}
      secret: {type: string, description: A new secret that cannot be read later or that a new URL has caused.}
  SvixEndpointList:
    allOf: [{$ref: "#/components/schemas/SvixPage"}]
    required: [data]
    properties:
      data: {type: array, items: {$ref: "#/components/schemas/SvixEndpoint"}}
  SvixNewHeaders:
    type: object
    required: [headers]
    properties:
      headers: {type: object, additionalProperties: {type: string}}
  SvixHeadersPatch:
    type: object
    properties:
      headers: {type: object, additionalProperties: {type: [string, "null"]}, description: Null removes a header.}
      deleteHeaders: {type: array, items: {type: string}}
  SvixHeaders:
    type: object
    required: [headers, sensitive]
    properties:
      headers: {type: object, additionalProperties: {type: string}}
      sensitive: {type: array, items: {type: string}, description: The headers whose values are not shown.}
  SvixSecret:
    type: object
    required: [key]
    properties:
      key: {type: string}
  SvixRotation:
    type: object
    properties:
      key: {type: [string, "null"]}
      gracePeriodSeconds: {type: [integer, "null"], minimum: 0, default: 86400}
  SvixStats:
    type: object
    required: [success, pending, sending, fail, canceled]
    properties:
      success: {type: integer}
      pending: {type: integer}
      sending: {type: integer}
      fail: {type: integer}
      canceled: {type: integer}
  SvixExample:
    type: object
    required: [eventType]
    properties:
      eventType: {type: string}
      exampleIndex: {type: integer, minimum: 0}
  SvixRange:
    type: object
    required: [since]
    properties:
      since: {type: string, format: date-time}
      until: {type: [string, "null"], format: date-time}
  SvixBulkReplay:
    description: A channel, tag, status or statusCodeClass is refused.
    allOf: [{$ref: "#/components/schemas/SvixRange"}]
    properties:
      eventTypes: {type: [array, "null"], items: {type: string}}
  SvixTask:
    description: A replay.
    type: object
    required: [id, status, task, updatedAt]
    properties:
      id: {type: string}
      status: {type: string, enum: [running, finished, failed]}
      task: {type: string, enum: [endpoint.recover, endpoint.replay, endpoint.bulk-replay]}
      updatedAt: {type: string, format: date-time}
