tag: svix messages

operations:
  POST /app/:app/msg:
    id: svixCreateMessage
    summary: Publish a message
    parameters: [svixWithContent, svixIdempotencyKey]
    body: SvixNewMessage
    status: 202
    response: SvixMessage
    errors: [409]
  GET /app/:app/msg:
    id: svixListMessages
    summary: List messages
    parameters: [svixWithContent, svixEventTypes, svixChannel, svixTag, svixAfter, svixBefore, limit, svixIterator, svixOrder]
    status: 200
    response: SvixMessageList
  GET /app/:app/msg/:msg: {id: svixGetMessage, summary: Show a message, parameters: [svixWithContent], status: 200, response: SvixMessage}
  DELETE /app/:app/msg/:msg/content: {id: svixEraseMessage, summary: Erase a message's payload, status: 204}
  GET /app/:app/endpoint/:endpoint/msg:
    id: svixListEndpointMessages
    summary: List the messages that went to an endpoint
    parameters: [svixWithContent, svixEventTypes, svixChannel, svixTag, svixAfter, svixBefore, svixStatus, svixExpandedStatuses, limit, svixIterator, svixOrder]
    status: 200
    response: SvixEndpointMessageList
  GET /app/:app/msg/:msg/endpoint:
    id: svixListMessageEndpoints
    summary: List the endpoints that a message went to
    parameters: [svixExpandedStatuses, limit, svixIterator, svixOrder]
    status: 200
    response: SvixMessageEndpointList
  POST /app/:app/msg/:msg/endpoint/:endpoint/resend:
    id: svixResend
    summary: Send a message to an endpoint again
    parameters: [svixIdempotencyKey]
    status: 202
    response: SvixEmpty
    errors: [409]
  GET /app/:app/attempt/endpoint/:endpoint:
    id: svixListEndpointAttempts
    summary: List an endpoint's attempts
    parameters: [svixWithMessage, svixWithContent, svixEventTypes, svixChannel, svixTag, svixAfter, svixBefore, svixStatus, svixStatusCodeClass, svixExpandedStatuses, limit, svixIterator, svixOrder]
    status: 200
    response: SvixAttemptList
  GET /app/:app/attempt/msg/:msg:
    id: svixListMessageAttempts
    summary: List a message's attempts
    parameters: [svixEndpointID, svixWithContent, svixEventTypes, svixChannel, svixTag, svixAfter, svixBefore, svixStatus, svixStatusCodeClass, svixExpandedStatuses, limit, svixIterator, svixOrder]
    status: 200
    response: SvixAttemptList
  GET /app/:app/msg/:msg/attempt/:attempt: {id: svixGetAttempt, summary: Show an attempt, status: 200, response: SvixAttempt}
  DELETE /app/:app/msg/:msg/attempt/:attempt/content: {id: svixEraseAttempt, summary: Erase the response to an attempt, status: 204}

parameters:
  msg: {name: msg, in: path, required: true, description: The message's id or eventId., schema: {type: string}}
  attempt: {name: attempt, in: path, required: true, schema: {type: string}}
  svixWithContent: {name: with_content, in: query, description: Include payloads and responses., schema: {type: boolean, default: true}}
  svixWithMessage: {name: with_msg, in: query, schema: {type: boolean}}
  svixEventTypes: {name: event_types, in: query, schema: {type: array, items: {type: string}}}
  svixChannel: {name: channel, in: query, schema: {type: string}}
  svixTag: {name: tag, in: query, schema: {type: string}}
  svixAfter: {name: after, in: query, schema: {type: string, format: date-time}}
  svixBefore: {name: before, in: query, schema: {type: string, format: date-time}}
  svixEndpointID: {name: endpoint_id, in: query, description: An endpoint's id or uid., schema: {type: string}}
  svixStatus: {name: status, in: query, schema: {type: integer, minimum: 0, maximum: 4}}
  svixStatusCodeClass: {name: status_code_class, in: query, schema: {type: integer, enum: [0, 100, 200, 300, 400, 500]}}
  svixExpandedStatuses: {name: expanded_statuses, in: query, description: Without it canceled reads as fail., schema: {type: boolean}}

schemas:
  SvixEmpty: {type: object}
  SvixNewMessage:
    description: A transformationsParams is refused. So is a payloadRetentionPeriod or payloadRetentionHours that differs from --retention.
    type: object
    required: [eventType, payload]
    properties:
      eventType: {type: string}
      payload: {type: [object, array]}
      eventId: {type: [string, "null"], description: A second message with the same one is a conflict.}
      channels: {type: [array, "null"], items: {type: string}, minItems: 1, maxItems: 5}
      tags: {type: [array, "null"], items: {type: string}, maxItems: 10}
      deliverAt: {type: [string, "null"], format: date-time}
      application: {$ref: "#/components/schemas/SvixWholeApplication"}
  SvixMessage:
    type: object
    required: [id, eventId, eventType, payload, channels, tags, timestamp, deliverAt]
    properties:
      id: {type: string}
      eventId: {type: [string, "null"]}
      eventType: {type: string}
      payload: {type: [object, array], description: 'It is {"expired":true} once it is erased.'}
      channels: {type: [array, "null"], items: {type: string}}
      tags: {type: [array, "null"], items: {type: string}}
      timestamp: {type: string, format: date-time}
      deliverAt: {type: [string, "null"], format: date-time}
  SvixMessageList:
    allOf: [{$ref: "#/components/schemas/SvixPage"}]
    required: [data]
    properties:
      data: {type: array, items: {$ref: "#/components/schemas/SvixMessage"}}
  SvixStatus:
    description: A delivery is pending before its first attempt, sending while a retry is to come, and fail after the last.
    type: object
    required: [status, statusText]
    properties:
      status: {type: integer, minimum: 0, maximum: 4}
      statusText: {type: string, enum: [success, pending, fail, sending, canceled]}
  SvixProgress:
    allOf: [{$ref: "#/components/schemas/SvixStatus"}]
    required: [nextAttempt]
    properties:
      nextAttempt: {type: [string, "null"], format: date-time}
  SvixEndpointMessage:
    allOf: [{$ref: "#/components/schemas/SvixMessage"}, {$ref: "#/components/schemas/SvixProgress"}]
  SvixEndpointMessageList:
    allOf: [{$ref: "#/components/schemas/SvixPage"}]
    required: [data]
    properties:
      data: {type: array, items: {$ref: "#/components/schemas/SvixEndpointMessage"}}
  SvixMessageEndpoint:
    allOf: [{$ref: "#/components/schemas/SvixEndpoint"}, {$ref: "#/components/schemas/SvixProgress"}]
  SvixMessageEndpointList:
    allOf: [{$ref: "#/components/schemas/SvixPage"}]
    required: [data]
    properties:
      data: {type: array, items: {$ref: "#/components/schemas/SvixMessageEndpoint"}}
  SvixAttempt:
    allOf: [{$ref: "#/components/schemas/SvixStatus"}]
    required: [id, msgId, endpointId, url, response, responseStatusCode, responseDurationMs, triggerType, timestamp]
    properties:
      id: {type: string}
      msgId: {type: string}
      endpointId: {type: string}
      url: {type: string}
      response: {type: string, description: The response's body or else what went wrong.}
      responseStatusCode: {type: integer, description: It is 0 if there was no response.}
      responseDurationMs: {type: integer}
      triggerType: {type: integer, enum: [0, 1], description: 0 is scheduled and 1 is manual.}
      timestamp: {type: string, format: date-time}
      msg: {$ref: "#/components/schemas/SvixMessage"}
  SvixAttemptList:
    allOf: [{$ref: "#/components/schemas/SvixPage"}]
    required: [data]
    properties:
      data: {type: array, items: {$ref: "#/components/schemas/SvixAttempt"}}
