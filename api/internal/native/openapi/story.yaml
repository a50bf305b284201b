tag: events

operations:
  GET /events/:id/story: {id: getStory, summary: Tell what became of an event at each endpoint, status: 200, response: Story, errors: [400, 409]}

schemas:
  Story:
    description: Its summaries are for people, and their wording may change.
    type: object
    required: [event, summary, fix, outcomes]
    properties:
      event: {$ref: "#/components/schemas/BareEvent"}
      summary: {type: [string, "null"], description: "What holds for the whole event, such as why it went to nobody."}
      fix: {$ref: "#/components/schemas/Fix"}
      outcomes: {type: array, items: {$ref: "#/components/schemas/Outcome"}}
  Outcome:
    description: What became of an event at one endpoint.
    type: object
    required: [endpoint_id, endpoint_external_id, endpoint_name, endpoint_url, endpoint_event_types, state, reason, summary,
      cause, cause_summary, fix, fix_delivery_id, fix_field, deliveries]
    properties:
      endpoint_id: {type: string, format: uuid}
      endpoint_external_id: {type: [string, "null"]}
      endpoint_name: {type: string}
      endpoint_url: {type: string}
      endpoint_event_types: {$ref: "#/components/schemas/Patterns"}
      state: {type: string, enum: [delivered, waiting, failed, cancelled, skipped], description: A delivery that will be retried is waiting.}
      reason: {oneOf: [{$ref: "#/components/schemas/SkipReason"}, {type: "null"}]}
      summary: {type: string}
      cause: {oneOf: [{$ref: "#/components/schemas/AuditEntry"}, {type: "null"}]}
      cause_summary: {type: [string, "null"], description: The change that led to this outcome as a sentence.}
      fix: {$ref: "#/components/schemas/Fix"}
      fix_delivery_id: {type: [string, "null"], format: uuid, description: The delivery to retry or resend.}
      fix_field: {type: [string, "null"], enum: [eventTypes, channels, filter, transform, null], description: The endpoint's field to edit.}
      deliveries: {type: array, items: {$ref: "#/components/schemas/Delivery"}, description: Oldest first.}
  Fix:
    description: The next thing to do so that the event arrives. After enable, edit or register_type the story offers another.
    type: string
    enum: [none, retry, resend, send, enable, edit, register_type]
