tag: server

operations:
  GET /healthz: {id: getHealth, summary: Check that the process is running and has not stalled, status: 200, response: Probe, errors: [503]}
  GET /readyz: {id: getReadiness, summary: Check that the process is ready, status: 200, response: Probe, errors: [503]}
  GET /openapi.json: {id: getOpenAPI, summary: Get this OpenAPI document, status: 200, response: OpenAPIDocument, errors: [500, 503]}
  GET /metrics: {id: getMetrics, summary: Get this process's Prometheus metrics, status: 200, response: Metrics, mediaType: text/plain}
  GET /egress-ips: {id: listEgressIPs, summary: List the IP addresses that deliveries are sent from, status: 200, response: AddressList}
  GET /org: {id: getOwnOrganization, summary: Show the organization that the request acts as, status: 200, response: Organization, errors: [400]}
  PATCH /org: {id: updateOwnOrganization, summary: Set the alert addresses of the organization that the request acts as, body: AlertSettings, status: 200, response: Organization}
  POST /portal-links: {id: createPortalLink, summary: Create a link that opens the organization's portal, body: NewPortalLink, optionalBody: true, status: 201, response: PortalLink}

parameters:
  id: {name: id, in: path, required: true, description: "A UUID, or the own id of an organization, endpoint or event.", schema: {type: string}}
  X-Org-Id:
    name: X-Org-Id
    in: header
    description: >-
      The organization that the request is about, by UUID or own id. org_id in the query or the body does the same, and all
      that are sent must agree. A route that is about no one organization refuses it.
    schema: {type: string}
  all_orgs:
    name: all_orgs
    in: query
    description: List the records of every organization. Needs an admin or backend token, and a request that names no organization.
    schema: {type: boolean}
  limit: {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 250, default: 50}}
  cursor: {name: cursor, in: query, description: The next_cursor of the previous page., schema: {type: string}}
  since: {name: since, in: query, description: The start of the range (inclusive) as a time or a date., schema: {type: string}}
  until: {name: until, in: query, description: The end of the range (exclusive) as a time or a date., schema: {type: string}}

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
          idempotency_conflict, cursor_expired, too_large, invalid_value, unknown_field, rate_limited, internal, unavailable]
      detail: {type: string, description: What is wrong and how to fix it.}
      field: {type: string, description: The field or parameter that caused the error.}
  Ref:
    description: A UUID, or an id of your own of 1 to 255 printable characters. A number stands for its digits.
    type: [string, integer]
  Owner:
    description: Names a record's organization. Both are null if it has none.
    type: object
    required: [org_external_id, org_name]
    properties:
      org_external_id: {type: [string, "null"], description: The organization's own id.}
      org_name: {type: [string, "null"]}
  AlertSettings:
    type: object
    required: [alert_emails]
    properties:
      alert_emails: {$ref: "#/components/schemas/NewAlertEmails"}
  Metadata:
    description: Your own notes, up to 4 KiB.
    type: object
    additionalProperties: {type: string}
    maxProperties: 50
  Channels:
    description: An endpoint without channels gets every event. One with channels gets the events that have one of them.
    type: array
    items: {type: string}
    maxItems: 10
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
  NewPortalLink:
    type: object
    properties:
      org_id: {$ref: "#/components/schemas/Ref"}
      read_only: {type: boolean, description: The session changes nothing and sees no secret.}
  PortalLink:
    type: object
    required: [url, expires_at]
    properties:
      url: {type: string}
      expires_at: {type: string, format: date-time}
