tag: administration

operations:
  POST /orgs: {id: createOrganization, summary: Register an organization, body: NewOrganization, status: 201, answer: Organization, errors: [409]}
  GET /orgs: {id: listOrganizations, summary: List organizations, parameters: [limit, cursor], status: 200, answer: OrganizationList}
  GET /orgs/:id: {id: getOrganization, summary: Show an organization, status: 200, answer: Organization}
  PATCH /orgs/:id: {id: updateOrganization, summary: Change the fields that are sent, body: OrganizationChange, status: 200, answer: Organization}
  DELETE /orgs/:id: {id: deleteOrganization, summary: Erase an organization and all its records, status: 204, errors: [409]}
  POST /tokens: {id: createToken, summary: Make a token, body: NewToken, status: 201, answer: CreatedToken}
  GET /tokens: {id: listTokens, summary: List tokens, parameters: [limit, cursor], status: 200, answer: TokenList}
  DELETE /tokens/:id: {id: deleteToken, summary: Revoke a token, status: 204}
  PUT /event-types/:name: {id: putEventType, summary: Add or replace an event type, body: NewEventType, optionalBody: true, status: 200, answer: EventType}
  DELETE /event-types/:name: {id: retireEventType, summary: Retire an event type, status: 204}

parameters:
  name: {name: name, in: path, required: true, schema: {type: string}}

schemas:
  OrganizationChange:
    type: object
    properties:
      name: {type: string}
      audiences: {type: [array, "null"], items: {type: string}, maxItems: 50, description: The audiences whose restricted types it gets.}
  NewOrganization:
    type: object
    allOf: [{$ref: "#/components/schemas/OrganizationChange"}]
    required: [name]
    properties:
      name: {type: string}
      id: {type: string, format: uuid, description: The platform's own id for it.}
  Organization:
    type: object
    required: [id, name, audiences, default, created_at, updated_at]
    properties:
      id: {type: string, format: uuid}
      name: {type: string}
      audiences: {type: array, items: {type: string}}
      default: {type: boolean, description: Whether admins act as it unless they name another.}
      created_at: {type: string, format: date-time}
      updated_at: {type: string, format: date-time}
  OrganizationList:
    type: object
    required: [data, next_cursor]
    properties:
      data: {type: array, items: {$ref: "#/components/schemas/Organization"}}
      next_cursor: {type: [string, "null"]}
  Role: {type: string, enum: [admin, publisher, org]}
  NewToken:
    type: object
    required: [role]
    properties:
      role: {$ref: "#/components/schemas/Role"}
      org_id: {type: string, format: uuid, description: Required for the role org and refused for the others.}
      name: {type: string}
      expires_at: {type: string, format: date-time}
  Token:
    type: object
    required: [id, role, org_id, name, expires_at, created_at]
    properties:
      id: {type: string, format: uuid}
      role: {$ref: "#/components/schemas/Role"}
      org_id: {type: [string, "null"], format: uuid}
      name: {type: string}
      expires_at: {type: [string, "null"], format: date-time}
      created_at: {type: string, format: date-time}
  CreatedToken:
    type: object
    allOf: [{$ref: "#/components/schemas/Token"}]
    required: [token]
    properties:
      token: {type: string, description: Shown only this once.}
  TokenList:
    type: object
    required: [data, next_cursor]
    properties:
      data: {type: array, items: {$ref: "#/components/schemas/Token"}}
      next_cursor: {type: [string, "null"]}
  NewEventType:
    type: object
    properties:
      description: {type: string}
      group: {type: string}
      schema: {$ref: "#/components/schemas/DataSchema"}
      source: {type: [string, "null"], description: The source of events that name none.}
      audience: {type: [string, "null"], description: Only organizations in this audience get the type.}
      internal: {type: boolean, description: Accept its events and send them to nobody.}
