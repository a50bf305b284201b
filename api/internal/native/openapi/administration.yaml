tag: administration

operations:
  POST /orgs: {id: createOrganization, summary: Register an organization, body: NewOrganization, status: 201, response: Organization, errors: [409]}
  GET /orgs: {id: listOrganizations, summary: List organizations, parameters: [limit, cursor], status: 200, response: OrganizationList}
  GET /orgs/:id: {id: getOrganization, summary: Show an organization, status: 200, response: Organization}
  PATCH /orgs/:id: {id: updateOrganization, summary: Update the given fields of an organization, body: OrganizationChange, status: 200, response: Organization}
  DELETE /orgs/:id: {id: deleteOrganization, summary: Erase an organization and all its records, status: 204, errors: [409]}
  POST /tokens: {id: createToken, summary: Create a token, body: NewToken, status: 201, response: CreatedToken}
  GET /tokens: {id: listTokens, summary: List tokens, parameters: [limit, cursor], status: 200, response: TokenList}
  DELETE /tokens/:id: {id: deleteToken, summary: Revoke a token, status: 204}
  PUT /event-types/:name: {id: putEventType, summary: Add or replace an event type, body: NewEventType, optionalBody: true, status: 200, response: EventType}
  DELETE /event-types/:name: {id: retireEventType, summary: Retire an event type, status: 204}

parameters:
  name: {name: name, in: path, required: true, schema: {type: string}}

schemas:
  OrganizationChange:
    type: object
    properties:
      name: {type: string}
      audiences: {type: [array, "null"], items: {type: string}, maxItems: 50, description: The organization receives event types that are restricted to these audiences.}
  NewOrganization:
    type: object
    allOf: [{$ref: "#/components/schemas/OrganizationChange"}]
    required: [name]
    properties:
      name: {type: string}
      id: {type: string, format: uuid, description: Your own id for the organization. One is generated if omitted.}
  Organization:
    type: object
    required: [id, name, audiences, default, created_at, updated_at]
    properties:
      id: {type: string, format: uuid}
      name: {type: string}
      audiences: {type: array, items: {type: string}}
      default: {type: boolean, description: Whether admin requests without X-Org-Id apply to this organization.}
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
      org_id: {type: string, format: uuid, description: Required for the role org and not allowed for other roles.}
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
      token: {type: string, description: Returned only when the token is created.}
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
      source: {type: [string, "null"], description: The default source for events of this type.}
      audience: {type: [string, "null"], description: Only organizations in this audience receive events of this type.}
      internal: {type: boolean, description: Events of this type are accepted but not delivered.}
