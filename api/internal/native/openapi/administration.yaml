tag: administration

operations:
  POST /orgs: {id: createOrganization, summary: Register an organization, body: NewOrganization, status: 201, response: Organization, errors: [409]}
  GET /orgs: {id: listOrganizations, summary: List organizations, parameters: [limit, cursor], status: 200, response: OrganizationList}
  GET /orgs/:id: {id: getOrganization, summary: Show an organization, status: 200, response: Organization}
  PUT /orgs/:id:
    id: putOrganization
    summary: Create an organization, or update the given fields
    body: OrganizationChange
    optionalBody: true
    status: 200
    mayCreate: true
    response: Organization
    errors: [409]
  PATCH /orgs/:id: {id: updateOrganization, summary: Update the given fields of an organization, body: OrganizationChange, status: 200, response: Organization, errors: [409]}
  DELETE /orgs/:id: {id: deleteOrganization, summary: Erase an organization and all its records, status: 204, errors: [409]}
  POST /tokens: {id: createToken, summary: Create a token, body: NewToken, status: 201, response: CreatedToken}
  GET /tokens: {id: listTokens, summary: List tokens, parameters: [limit, cursor], status: 200, response: TokenList}
  DELETE /tokens/:id: {id: deleteToken, summary: Revoke a token, status: 204}
  PUT /event-types/:name: {id: putEventType, summary: Add or replace an event type, body: NewEventType, optionalBody: true, status: 200, response: EventType}
  DELETE /event-types/:name: {id: retireEventType, summary: Retire an event type, status: 204}
  GET /held-events: {id: listHeldEvents, summary: Sum up the events that were held for an unknown type, status: 200, response: HeldEventsList, errors: [400]}

parameters:
  name: {name: name, in: path, required: true, schema: {type: string}}

schemas:
  OrganizationChange:
    type: object
    properties:
      name: {type: string}
      external_id: {type: [string, integer, "null"], description: Your own id for the organization.}
      metadata: {oneOf: [{$ref: "#/components/schemas/Metadata"}, {type: "null"}]}
      audiences: {type: [array, "null"], items: {type: string}, maxItems: 50, description: The organization receives event types that are restricted to these audiences.}
      alert_emails: {$ref: "#/components/schemas/NewAlertEmails"}
  NewAlertEmails:
    description: Who is told by e-mail when an endpoint fails for long, is disabled or recovers. It replaces all the addresses.
    type: [array, "null"]
    items: {type: string}
    maxItems: 10
  NewOrganization:
    description: It needs a name, unless it has an own id, which is then its name too.
    type: object
    allOf: [{$ref: "#/components/schemas/OrganizationChange"}]
    properties:
      id: {$ref: "#/components/schemas/Ref"}
  Organization:
    type: object
    required: [id, external_id, name, metadata, audiences, alert_emails, sends_alerts, default, created_at, updated_at]
    properties:
      id: {type: string, format: uuid}
      external_id: {type: [string, "null"]}
      metadata: {$ref: "#/components/schemas/Metadata"}
      name: {type: string}
      audiences: {type: array, items: {type: string}}
      alert_emails: {type: array, items: {type: string}}
      sends_alerts: {type: boolean, description: Whether the server is set up to send e-mail to alert_emails.}
      default: {type: boolean, description: Whether an admin's requests that name no organization apply to this one.}
      created_at: {type: string, format: date-time}
      updated_at: {type: string, format: date-time}
  OrganizationList:
    type: object
    required: [data, next_cursor]
    properties:
      data: {type: array, items: {$ref: "#/components/schemas/Organization"}}
      next_cursor: {type: [string, "null"]}
  Role: {type: string, enum: [admin, backend, publisher, org]}
  NewToken:
    type: object
    required: [role]
    properties:
      role: {$ref: "#/components/schemas/Role"}
      org_id: {type: [string, integer], description: A UUID or an own id. Required for the role org and not allowed for other roles.}
      read_only: {type: boolean, description: The token changes nothing and sees no secret.}
      name: {type: string}
      expires_at: {type: string, format: date-time}
  Token:
    type: object
    required: [id, role, org_id, read_only, name, expires_at, created_at]
    properties:
      id: {type: string, format: uuid}
      role: {$ref: "#/components/schemas/Role"}
      org_id: {type: [string, "null"], format: uuid}
      read_only: {type: boolean}
      name: {type: string}
      expires_at: {type: [string, "null"], format: date-time}
      created_at: {type: string, format: date-time}
  CreatedToken:
    type: object
    allOf: [{$ref: "#/components/schemas/Token"}]
    required: [token]
    properties:
      token: {type: string, description: Returned only when the token is created.}
  TokenList:
    type: object
    required: [data, next_cursor]
    properties:
      data: {type: array, items: {$ref: "#/components/schemas/Token"}}
      next_cursor: {type: [string, "null"]}
  HeldEvents:
    type: object
    required: [event_type, org_id, org_external_id, count, first_at, last_at, registered]
    properties:
      event_type: {type: string}
      org_id: {type: string, format: uuid}
      org_external_id: {type: [string, "null"]}
      count: {type: integer}
      first_at: {type: string, format: date-time}
      last_at: {type: string, format: date-time}
      registered: {type: boolean, description: Whether the type is in the catalog now. If so a replay sends the events.}
  HeldEventsList:
    type: object
    required: [data, next_cursor]
    properties:
      data: {type: array, items: {$ref: "#/components/schemas/HeldEvents"}}
      next_cursor: {type: [string, "null"]}
  NewEventType:
    type: object
    properties:
      description: {type: string}
      group: {type: string}
      schema: {$ref: "#/components/schemas/DataSchema"}
      source: {type: [string, "null"], description: The default source for events of this type.}
      entity_id: {type: [string, "null"], description: "Where in data the entity's id is, as in {data.walletId}. Absent keeps the stored one, and null removes it."}
      audience: {type: [string, "null"], description: Only organizations in this audience receive events of this type.}
      internal: {type: boolean, description: Events of this type are accepted but not delivered.}
