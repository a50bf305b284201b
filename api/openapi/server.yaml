tag: server

operations:
  GET /healthz: {id: getHealth, summary: Whether the process lives, status: 200, answer: Probe}
  GET /readyz: {id: getReadiness, summary: Whether the process can do its job, status: 200, answer: Probe, errors: [503]}
  GET /openapi.json: {id: getOpenAPI, summary: This document, status: 200, answer: OpenAPIDocument, errors: [500, 503]}
  GET /metrics: {id: getMetrics, summary: This process's Prometheus metrics, status: 200, answer: Metrics, mediaType: text/plain}
  GET /egress-ips: {id: listEgressIPs, summary: The addresses that deliveries come from, status: 200, answer: AddressList}
  POST /portal-links: {id: createPortalLink, summary: Make a link that opens the organization's portal, status: 201, answer: PortalLink}

parameters:
  id: {name: id, in: path, required: true, schema: {type: string, format: uuid}}
  X-Org-Id:
    name: X-Org-Id
    in: header
    description: The organization that an admin acts as, if not the default one.
    schema: {type: string, format: uuid}
  limit: {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 250, default: 50}}
  cursor: {name: cursor, in: query, description: The next_cursor of the page before., schema: {type: string}}
  since: {name: since, in: query, description: The first time or date to include., schema: {type: string}}
  until: {name: until, in: query, description: The first time or date to leave out., schema: {type: string}}

schemas:
  Problem:
    description: An error, as in RFC 9457.
    type: object
    required: [type, title, status, code, detail]
    properties:
      type: {type: string}
      title: {type: string}
      status: {type: integer}
      code:
        type: string
        enum: [unreadable, unauthorized, forbidden, not_found, method_not_allowed, conflict, endpoint_limit,
          idempotency_conflict, too_large, invalid_value, unknown_field, rate_limited, internal, unavailable]
      detail: {type: string, description: What is wrong and how to mend it.}
      field: {type: string, description: The value at fault.}
  Probe:
    type: object
    required: [status]
    properties:
      status: {type: string, enum: [ok, ready]}
  OpenAPIDocument: {type: object, additionalProperties: true}
  Metrics: {type: string}
  AddressList:
    type: object
    required: [data, next_cursor]
    properties:
      data: {type: array, items: {type: string}}
      next_cursor: {type: [string, "null"]}
  PortalLink:
    type: object
    required: [url, expires_at]
    properties:
      url: {type: string}
      expires_at: {type: string, format: date-time}
