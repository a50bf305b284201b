tag: bad messages

operations:
  GET /bad-messages: {id: listBadMessages, summary: List the brokers' messages that could not be published, parameters: [limit, cursor], status: 200, response: BadMessageList}
  GET /bad-messages/:id: {id: getBadMessage, summary: Show a bad message with its content, status: 200, response: BadMessageDetail}
  POST /bad-messages/:id/retry: {id: retryBadMessage, summary: Publish a bad message and remove it unless it is refused again, body: BadMessageRetry, optionalBody: true, status: 202, response: Receipt}
  DELETE /bad-messages/:id: {id: discardBadMessage, summary: Discard a bad message, status: 204}

schemas:
  BadMessage:
    type: object
    required: [id, source, source_org, received_at, reason, size]
    properties:
      id: {type: string, format: uuid}
      source: {type: string, description: The broker and its topic or queue.}
      source_org: {type: [string, "null"], description: The organization that the source was limited to.}
      received_at: {type: string, format: date-time}
      reason: {type: string, description: Why it was refused the last time.}
      size: {type: integer, description: The length of the body as it came. Of a very long one only the start is kept.}
  BadMessageDetail:
    type: object
    allOf: [{$ref: "#/components/schemas/BadMessage"}]
    required: [headers, body, body_base64]
    properties:
      headers: {type: object, additionalProperties: {type: string}, description: Only those that Postrider reads.}
      body: {type: [string, "null"], description: Null if the body is not UTF-8.}
      body_base64: {type: [string, "null"], description: The body if it is not UTF-8.}
  BadMessageRetry:
    type: object
    additionalProperties: false
    properties:
      source_org: {type: string, description: "The organization to publish it for, if the source's org_id was wrong or missing. The message may name no other."}
  BadMessageList:
    type: object
    required: [data, next_cursor]
    properties:
      data: {type: array, items: {$ref: "#/components/schemas/BadMessage"}}
      next_cursor: {type: [string, "null"]}
