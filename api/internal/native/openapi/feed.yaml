tag: feed

operations:
  GET /feed:
    id: readFeed
    summary: Read the organization's events in order and miss none
    parameters: [feed_event_type, wait, limit, cursor]
    status: 200
    response: FeedPage
    errors: [410]

parameters:
  feed_event_type:
    name: event_type
    in: query
    description: Event types or patterns such as invoice.*, with commas between them. The cursor moves past other events.
    schema: {type: string, minLength: 1}
  wait:
    name: wait
    in: query
    description: How many seconds to wait for an event if there is none.
    schema: {type: integer, minimum: 0, maximum: 30, default: 0}

schemas:
  FeedPage:
    type: object
    required: [data, next_cursor, has_more]
    properties:
      data: {type: array, items: {$ref: "#/components/schemas/BareEvent"}}
      next_cursor: {type: string, description: Where to go on. Store it once the page is handled.}
      has_more: {type: boolean, description: True if reading on at once may find more. The page may be empty all the same.}
