tag: events

operations:
  POST /events: {id: publish, summary: Publish an event, parameters: [Idempotency-Key], body: NewEvent, status: 202, response: Receipt, errors: [409]}
  POST /events/batch: {id: publishBatch, summary: Publish several events atomically, parameters: [Idempotency-Key], body: Batch, status: 202, response: ReceiptList, errors: [409]}
  GET /events:
    id: listEvents
    summary: List or search events
    parameters: [q, entity_id, contains, event_type, since, until, all_orgs, limit, cursor]
    status: 200
    response: EventList
  GET /events/:id: {id: getEvent, summary: Show an event with its deliveries and the endpoints that it skipped, status: 200, response: EventDetail, errors: [409]}
  POST /events/:id/send: {id: sendEvent, summary: Send an event to an endpoint that it skipped, body: Recipient, status: 202, response: Delivery, errors: [409]}
  DELETE /events/:id/data: {id: eraseEventData, summary: Erase an event's data and response bodies and cancel its unfinished deliveries, status: 204, errors: [400]}
  GET /event-types: {id: listEventTypes, summary: List the event types that the organization can receive, parameters: [all], status: 200, response: EventTypeList}

parameters:
  Idempotency-Key:
    name: Idempotency-Key
    in: header
    description: Repeating a request with the same key and content returns the original response. The same key with different content returns 409.
    schema: {type: string, maxLength: 255}
  q:
    name: q
    in: query
    description: An event's own id, an entity_id, or the UUID of an event, a delivery, an endpoint or an organization. It must match whole.
    schema: {type: string, minLength: 1}
  entity_id: {name: entity_id, in: query, schema: {type: string, minLength: 1}}
  contains:
    name: contains
    in: query
    description: Text in data, within one organization. A request reads only so many events, so a page may be empty and still have a next_cursor.
    schema: {type: string, minLength: 1}
  event_type: {name: event_type, in: query, schema: {type: string}}
  all: {name: all, in: query, description: Include internal and restricted types. Needs an admin or backend token., schema: {type: boolean}}

schemas:
  NewEvent:
    type: object
    required: [event_type, data]
    properties:
      event_type: {type: string}
      data: {type: [object, array], additionalProperties: true, description: Up to 1 MiB. It is sent byte for byte.}
      org_id: {type: [string, integer], description: A UUID or an own id. Required with a backend or publisher token.}
      event_id: {type: [string, integer], description: A UUID or an own id in ASCII. It makes publishing safe to repeat.}
      channels: {$ref: "#/components/schemas/Channels"}
      source: {type: string}
      timestamp: {type: string, format: date-time}
      entity_type: {type: string}
      entity_id: {type: [string, integer], minimum: 0}
      ordering_key: {type: [string, integer], minimum: 0, description: For ordered endpoints. The default is entity_id.}
      deliver_at: {type: string, format: date-time, description: At most 90 days ahead.}
  Batch:
    type: object
    required: [events]
    properties:
      org_id: {$ref: "#/components/schemas/Ref"}
      events: {type: array, minItems: 1, maxItems: 1000, items: {$ref: "#/components/schemas/NewEvent"}}
  Filtered:
    description: Why the event was not delivered to any endpoint.
    type: [string, "null"]
    enum: [internal_event_type, unknown_event_type, audience, null]
  Receipt:
    type: object
    required: [event_id, external_id, delivery_ids, filtered]
    properties:
      event_id: {type: string, format: uuid}
      external_id: {type: [string, "null"], description: The event's own id.}
      delivery_ids: {type: array, items: {type: string, format: uuid}}
      filtered: {$ref: "#/components/schemas/Filtered"}
  ReceiptList:
    type: object
    required: [data, next_cursor]
    properties:
      data: {type: array, items: {$ref: "#/components/schemas/Receipt"}}
      next_cursor: {type: [string, "null"]}
  BareEvent:
    description: An event without its deliveries.
    type: object
    allOf: [{$ref: "#/components/schemas/Owner"}]
    required: [id, event_id, external_id, org_id, event_type, channels, source, timestamp, entity_type, entity_id,
      ordering_key, deliver_at, filtered, data, erased_at, created_at]
    properties:
      id: {type: string, format: uuid}
      event_id: {type: string, format: uuid, description: The same as id.}
      external_id: {type: [string, "null"], description: The event's own id.}
      channels: {$ref: "#/components/schemas/Channels"}
      org_id: {type: string, format: uuid}
      event_type: {type: string}
      source: {type: [string, "null"]}
      timestamp: {type: string, format: date-time}
      entity_type: {type: [string, "null"]}
      entity_id: {type: [string, "null"]}
      ordering_key: {type: [string, "null"]}
      deliver_at: {type: [string, "null"], format: date-time}
      filtered: {$ref: "#/components/schemas/Filtered"}
      data: {type: [object, array], additionalProperties: true, description: An empty object once it is erased.}
      erased_at: {type: [string, "null"], format: date-time}
      created_at: {type: string, format: date-time}
  Event:
    type: object
    allOf: [{$ref: "#/components/schemas/BareEvent"}]
    required: [deliveries]
    properties:
      deliveries: {type: array, items: {$ref: "#/components/schemas/Delivery"}}
  EventDetail:
    type: object
    allOf: [{$ref: "#/components/schemas/Event"}]
    required: [skipped]
    properties:
      skipped: {type: array, items: {$ref: "#/components/schemas/Skip"}}
  Skip:
    description: An endpoint that existed when the event was published, and got no delivery of it.
    type: object
    required: [endpoint_id, reason]
    properties:
      endpoint_id: {type: string, format: uuid}
      reason: {$ref: "#/components/schemas/SkipReason"}
  SkipReason: {type: string, enum: [not_subscribed, filter, channel, disabled, held]}
  Recipient:
    type: object
    required: [endpoint_id]
    properties:
      endpoint_id: {$ref: "#/components/schemas/Ref"}
  EventList:
    type: object
    required: [data, next_cursor]
    properties:
      data: {type: array, items: {$ref: "#/components/schemas/Event"}}
      next_cursor: {type: [string, "null"]}
  EventType:
    type: object
    required: [name, description, group, schema, source, entity_id, audience, internal]
    properties:
      name: {type: string}
      description: {type: string}
      group: {type: string}
      schema: {$ref: "#/components/schemas/DataSchema"}
      source: {type: [string, "null"]}
      entity_id: {type: [string, "null"]}
      audience: {type: [string, "null"]}
      internal: {type: boolean}
  EventTypeList:
    type: object
    required: [data, next_cursor]
    properties:
      data: {type: array, items: {$ref: "#/components/schemas/EventType"}}
      next_cursor: {type: [string, "null"]}
  DataSchema:
    description: The JSON Schema of an event's data.
    oneOf: [{type: object, additionalProperties: true}, {type: boolean}, {type: "null"}]
