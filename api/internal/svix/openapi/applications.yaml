tag: svix applications

operations:
  GET /app:
    id: svixListApplications
    summary: List applications
    parameters: [limit, svixIterator, svixOrder]
    status: 200
    response: SvixApplicationList
  POST /app:
    id: svixCreateApplication
    summary: Create an application
    parameters: [svixGetIfExists, svixIdempotencyKey]
    body: SvixWholeApplication
    mayCreate: true
    status: 200
    response: SvixApplication
    errors: [409]
  GET /app/:app: {id: svixGetApplication, summary: Show an application, status: 200, response: SvixApplication}
  PUT /app/:app:
    id: svixPutApplication
    summary: Replace an application or create it with the id or uid in the path
    body: SvixWholeApplication
    mayCreate: true
    status: 200
    response: SvixApplication
    errors: [409]
  PATCH /app/:app:
    id: svixPatchApplication
    summary: Change an application
    body: SvixApplicationPatch
    status: 200
    response: SvixApplication
    errors: [409]
  DELETE /app/:app: {id: svixDeleteApplication, summary: Erase an application with all that it has, status: 204, errors: [409]}
  POST /auth/app-portal-access/:app:
    id: svixGrantAccess
    summary: Create a link to the portal and a token for the application
    parameters: [svixIdempotencyKey]
    body: SvixNewAccess
    optionalBody: true
    status: 200
    response: SvixAccess
    errors: [409]
  POST /auth/app/:app/expire-all:
    id: svixExpireAccess
    summary: Expire the application's links and their tokens
    parameters: [svixIdempotencyKey]
    body: SvixExpiry
    optionalBody: true
    status: 204
  POST /auth/logout: {id: svixLogOut, summary: Revoke the token that came with a link, status: 204}
  GET /health: {id: svixGetHealth, summary: Check that the process is ready, status: 204, errors: [503]}
  GET /health/ping: {id: svixPing, summary: Check that the process is running, status: 204}

parameters:
  app: {name: app, in: path, required: true, description: The application's id or uid., schema: {type: string}}
  svixIterator: {name: iterator, in: query, description: The iterator or prevIterator of another page., schema: {type: string}}
  svixOrder: {name: order, in: query, schema: {type: string, enum: [ascending, descending]}}
  svixGetIfExists: {name: get_if_exists, in: query, description: Return the application that has the uid instead of a conflict., schema: {type: boolean}}
  svixIdempotencyKey:
    name: idempotency-key
    in: header
    description: For 12 hours, a request with the same key, token and path gets the first response again, whatever its body.
    schema: {type: string}

schemas:
  SvixError:
    description: An error. A 422 has no code, and a list as its detail.
    type: object
    required: [detail]
    properties:
      code: {type: string}
      detail: {type: [string, array], items: {$ref: "#/components/schemas/SvixViolation"}}
  SvixViolation:
    type: object
    required: [loc, msg, type]
    properties:
      loc: {type: array, items: {type: string}}
      msg: {type: string}
      type: {type: string}
  SvixPage:
    type: object
    required: [iterator, prevIterator, done]
    properties:
      iterator: {type: [string, "null"]}
      prevIterator: {type: [string, "null"]}
      done: {type: boolean, description: There is no further page in the direction that the request went.}
  SvixApplicationPatch:
    description: A throttleRate or rateLimit is refused. Under /api/v1, unknown fields are ignored unless they look meant to have an effect.
    type: object
    properties:
      name: {type: string}
      uid: {type: [string, "null"]}
      metadata: {$ref: "#/components/schemas/Metadata"}
  SvixWholeApplication:
    allOf: [{$ref: "#/components/schemas/SvixApplicationPatch"}]
    required: [name]
  SvixApplication:
    type: object
    required: [id, uid, name, metadata, createdAt, updatedAt]
    properties:
      id: {type: string}
      uid: {type: [string, "null"]}
      name: {type: string}
      metadata: {$ref: "#/components/schemas/Metadata"}
      createdAt: {type: string, format: date-time}
      updatedAt: {type: string, format: date-time}
  SvixApplicationList:
    allOf: [{$ref: "#/components/schemas/SvixPage"}]
    required: [data]
    properties:
      data: {type: array, items: {$ref: "#/components/schemas/SvixApplication"}}
  SvixNewAccess:
    type: object
    properties:
      application: {$ref: "#/components/schemas/SvixWholeApplication"}
      readOnly: {type: [boolean, "null"]}
      capabilities: {type: [array, "null"], items: {type: string}, description: ViewBase alone or all six.}
      expiry: {type: [integer, "null"], minimum: 3600, maximum: 604800, default: 604800, description: In seconds.}
      sessionId: {type: [string, "null"]}
  SvixAccess:
    type: object
    required: [url, token]
    properties:
      url: {type: string}
      token: {type: string}
  SvixExpiry:
    type: object
    properties:
      expiry: {type: [integer, "null"], minimum: 0, default: 0, description: The seconds that they go on working.}
      sessionIds: {type: array, items: {type: string}}
