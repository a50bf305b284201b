tag: svix event types

operations:
  GET /event-type:
    id: svixListEventTypes
    summary: List event types
    parameters: [svixWithSchemas, svixIncludeArchived, limit, svixIterator, svixOrder]
    status: 200
    response: SvixEventTypeList
  POST /event-type:
    id: svixCreateEventType
    summary: Create an event type or restore an archived one
    parameters: [svixIdempotencyKey]
    body: SvixNewEventType
    status: 201
    response: SvixEventType
    errors: [409]
  GET /event-type/:name: {id: svixGetEventType, summary: Show an event type, status: 200, response: SvixEventType}
  PUT /event-type/:name:
    id: svixPutEventType
    summary: Replace or create an event type
    body: SvixWholeEventType
    mayCreate: true
    status: 200
    response: SvixEventType
  PATCH /event-type/:name: {id: svixPatchEventType, summary: Change an event type, body: SvixEventTypePatch, status: 200, response: SvixEventType}
  DELETE /event-type/:name: {id: svixDeleteEventType, summary: Archive an event type, parameters: [svixExpunge], status: 204}

parameters:
  svixWithSchemas: {name: with_content, in: query, description: Include schemas., schema: {type: boolean}}
  svixIncludeArchived: {name: include_archived, in: query, schema: {type: boolean}}
  svixExpunge: {name: expunge, in: query, description: Remove the type instead., schema: {type: boolean}}

schemas:
  SvixEventTypePatch:
    description: A featureFlag or featureFlags is refused.
    type: object
    properties:
      description: {type: string}
      groupName: {type: [string, "null"]}
      archived: {type: boolean}
      deprecated: {type: boolean}
      schemas: {type: [object, "null"], maxProperties: 1, description: One JSON Schema. It is shown as version 1.}
  SvixWholeEventType:
    allOf: [{$ref: "#/components/schemas/SvixEventTypePatch"}]
    required: [description]
  SvixNewEventType:
    allOf: [{$ref: "#/components/schemas/SvixWholeEventType"}]
    required: [name]
    properties:
      name: {type: string}
  SvixEventType:
    allOf: [{$ref: "#/components/schemas/SvixNewEventType"}]
    required: [groupName, archived, deprecated, schemas, createdAt, updatedAt]
    properties:
      createdAt: {type: string, format: date-time}
      updatedAt: {type: string, format: date-time}
  SvixEventTypeList:
    allOf: [{$ref: "#/components/schemas/SvixPage"}]
    required: [data]
    properties:
      data: {type: array, items: {$ref: "#/components/schemas/SvixEventType"}}
