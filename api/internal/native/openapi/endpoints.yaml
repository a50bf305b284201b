tag: endpoints

operations:
  POST /webhooks: {id: createEndpoint, summary: Register an endpoint, body: NewEndpoint, status: 201, response: CreatedEndpoint, errors: [409]}
  GET /webhooks: {id: listEndpoints, summary: List endpoints, parameters: [failing, all_orgs, limit, cursor], status: 200, response: EndpointList}
  GET /webhooks/:id: {id: getEndpoint, summary: Show an endpoint, status: 200, response: EndpointDetail}
  PATCH /webhooks/:id: {id: updateEndpoint, summary: Update the given fields of an endpoint, body: EndpointChange, status: 200, response: ChangedEndpoint, errors: [409]}
  DELETE /webhooks/:id: {id: deleteEndpoint, summary: Delete an endpoint and cancel its unfinished deliveries, status: 204}
  GET /webhooks/:id/subscriptions: {id: getSubscriptions, summary: Show an endpoint's event types, status: 200, response: Subscriptions}
  PUT /webhooks/:id/subscriptions: {id: putSubscriptions, summary: Replace an endpoint's event types, body: Subscriptions, status: 200, response: Subscriptions}
  POST /webhooks/:id/test: {id: testEndpoint, summary: Send a test event as a real delivery, status: 202, response: TestReceipt, errors: [409]}
  POST /webhooks/:id/rotate-secret: {id: rotateSecret, summary: Rotate an endpoint's secret, body: Rotation, optionalBody: true, status: 200, response: Secret}
  GET /webhooks/:id/secret: {id: getSecret, summary: Show an endpoint's secret if the server allows it, status: 200, response: Secret}
  GET /webhooks/:id/stats: {id: getStats, summary: Count an endpoint's deliveries and attempts, parameters: [since, until], status: 200, response: Stats}

parameters:
  failing: {name: failing, in: query, description: Only the endpoints whose last attempt failed., schema: {type: boolean, enum: [true]}}

schemas:
  EndpointChange:
    description: Null turns an option off. Read-only fields are ignored, so an endpoint from a response can be sent back unchanged.
    type: object
    properties:
      url: {type: string, maxLength: 2048, description: A receiver's URL or a broker's if the operator has turned its scheme on.}
      external_id: {type: [string, integer, "null"], description: Your own id for the endpoint. It is unique within the organization.}
      metadata: {oneOf: [{$ref: "#/components/schemas/Metadata"}, {type: "null"}]}
      channels: {oneOf: [{$ref: "#/components/schemas/Channels"}, {type: "null"}]}
      name: {type: [string, "null"]}
      description: {type: [string, "null"]}
      eventTypes: {$ref: "#/components/schemas/Patterns"}
      enabled: {type: boolean, description: Disabling cancels unfinished deliveries.}
      format: {type: string, description: The wire format. It cannot change once the endpoint exists.}
      asymmetric: {type: boolean, description: Also sign with Ed25519. The format must support it.}
      filter: {type: [string, "null"], description: A CEL expression. Events for which it is false are not delivered.}
      transform: {type: [string, "null"], description: A CEL expression whose result replaces the request body.}
      headers:
        description: Replaces all custom headers. Content-Type replaces the format's. The value ******** keeps the stored value.
        type: [object, "null"]
        additionalProperties: {type: string}
        maxProperties: 20
      auth: {oneOf: [{$ref: "#/components/schemas/Auth"}, {type: "null"}]}
      rate_limit: {type: [number, "null"], minimum: 0, maximum: 10000, description: Maximum attempts per second. The lowest limit is 0.1 and 0 means no limit.}
      max_concurrency: {type: [integer, "null"], minimum: 1, maximum: 256, description: Maximum attempts in progress at once. The default is 16.}
      ordered: {type: boolean, description: Send deliveries with the same ordering key one at a time.}
  NewEndpoint:
    type: object
    allOf: [{$ref: "#/components/schemas/EndpointChange"}]
    required: [url]
    properties:
      url: {type: string}
      org_id: {$ref: "#/components/schemas/Ref"}
      signing_secret: {type: string, description: An existing secret to use. One is generated if omitted.}
  Endpoint:
    type: object
    required: [id, org_id, url, name, description, eventTypes, enabled, disabled_reason, failing_since, format,
      asymmetric, public_key, filter, transform, headers, auth, rate_limit, max_concurrency, ordered, created_at,
      updated_at, external_id, metadata, channels]
    properties:
      id: {type: string, format: uuid}
      external_id: {type: [string, "null"]}
      metadata: {$ref: "#/components/schemas/Metadata"}
      channels: {$ref: "#/components/schemas/Channels"}
      org_id: {type: string, format: uuid}
      url: {type: string}
      name: {type: string}
      description: {type: string}
      eventTypes: {$ref: "#/components/schemas/Patterns"}
      enabled: {type: boolean}
      disabled_reason: {type: [string, "null"]}
      failing_since: {type: [string, "null"], format: date-time, description: The time of the first failure since the last success.}
      format: {type: string}
      asymmetric: {type: boolean}
      public_key: {type: [string, "null"], description: Verifies Ed25519 signatures.}
      filter: {type: [string, "null"]}
      transform: {type: [string, "null"]}
      headers: {type: object, additionalProperties: {type: string}, description: The values are masked.}
      auth: {oneOf: [{$ref: "#/components/schemas/Auth"}, {type: "null"}]}
      rate_limit: {type: [number, "null"]}
      max_concurrency: {type: integer}
      ordered: {type: boolean}
      created_at: {type: string, format: date-time}
      updated_at: {type: string, format: date-time}
  EndpointDetail:
    type: object
    allOf: [{$ref: "#/components/schemas/Endpoint"}, {$ref: "#/components/schemas/Owner"}]
    required: [last_failure]
    properties:
      last_failure: {oneOf: [{$ref: "#/components/schemas/Failure"}, {type: "null"}]}
  Failure:
    description: The latest failed attempt of an endpoint that is failing.
    type: object
    required: [delivery_id, attempted_at, status_code, error]
    properties:
      delivery_id: {type: string, format: uuid}
      attempted_at: {type: string, format: date-time}
      status_code: {type: [integer, "null"], description: Null when there was no HTTP response.}
      error: {type: string}
  CreatedEndpoint:
    allOf: [{$ref: "#/components/schemas/Endpoint"}, {$ref: "#/components/schemas/Secret"}]
  ChangedEndpoint:
    type: object
    allOf: [{$ref: "#/components/schemas/Endpoint"}]
    properties:
      signing_secret: {type: string, description: The new secret. Only where the server makes one when the URL changes.}
  EndpointList:
    type: object
    required: [data, next_cursor]
    properties:
      data: {type: array, items: {$ref: "#/components/schemas/EndpointDetail"}}
      next_cursor: {type: [string, "null"]}
  Auth:
    description: How Postrider authenticates to the receiver. Responses show the secret as ********. Sending that value back keeps the stored secret.
    oneOf:
      - {$ref: "#/components/schemas/OAuth2"}
      - {$ref: "#/components/schemas/ClientCertificate"}
      - {$ref: "#/components/schemas/PasswordAuth"}
      - {$ref: "#/components/schemas/TokenAuth"}
      - {$ref: "#/components/schemas/NATSAuth"}
      - {$ref: "#/components/schemas/AWSKeysAuth"}
      - {$ref: "#/components/schemas/AWSRoleAuth"}
      - {$ref: "#/components/schemas/ServiceAccountAuth"}
  PasswordAuth:
    description: For a broker.
    type: object
    required: [type, username, password]
    properties:
      type: {type: string, const: password}
      username: {type: string}
      password: {type: string}
  TokenAuth:
    description: For a broker.
    type: object
    required: [type, token]
    properties:
      type: {type: string, const: token}
      token: {type: string}
  NATSAuth:
    type: object
    required: [type, credentials]
    properties:
      type: {type: string, const: nats_credentials}
      credentials: {type: string, description: The text of a credentials file.}
  AWSKeysAuth:
    type: object
    required: [type, access_key_id, secret_access_key]
    properties:
      type: {type: string, const: aws_keys}
      access_key_id: {type: string}
      secret_access_key: {type: string}
      session_token: {type: string}
  AWSRoleAuth:
    type: object
    required: [type, role_arn]
    properties:
      type: {type: string, const: aws_role}
      role_arn: {type: string}
      external_id: {type: string, description: What the role's trust policy must require. The server chooses it.}
  ServiceAccountAuth:
    type: object
    required: [type, credentials]
    properties:
      type: {type: string, const: gcp_service_account}
      credentials: {type: string, description: The text of a Google service account's JSON key.}
  OAuth2:
    type: object
    required: [type, token_url, client_id, client_secret]
    properties:
      type: {type: string, const: oauth2}
      token_url: {type: string}
      client_id: {type: string}
      client_secret: {type: string}
      scopes: {type: array, items: {type: string}}
      audience: {type: string}
  ClientCertificate:
    type: object
    required: [type, certificate, private_key]
    properties:
      type: {type: string, const: client_certificate}
      certificate: {type: string, description: PEM with any intermediates after it.}
      private_key: {type: string, description: PEM without a passphrase.}
  Patterns:
    description: Names of event types, prefixes such as kyc.*, or * for all. Requests may spell the field event_types.
    type: array
    items: {type: string}
  Subscriptions:
    type: object
    required: [eventTypes]
    properties:
      eventTypes: {$ref: "#/components/schemas/Patterns"}
  TestReceipt:
    type: object
    required: [event_id, delivery_id]
    properties:
      event_id: {type: string, format: uuid}
      delivery_id: {type: string, format: uuid}
  Rotation:
    type: object
    properties:
      overlap_seconds:
        description: How long requests are also signed with the old secret. Must be 0 if the format allows only one signature.
        type: integer
        minimum: 0
        maximum: 2592000
  Secret:
    type: object
    required: [signing_secret]
    properties:
      signing_secret: {type: string}
  Stats:
    description: Covers the last 24 hours unless since or until is given. The longest range is 366 days.
    type: object
    required: [since, until, deliveries, latency_ms, step_seconds, series]
    properties:
      since: {type: string, format: date-time}
      until: {type: string, format: date-time}
      deliveries: {$ref: "#/components/schemas/StatusCounts"}
      latency_ms: {$ref: "#/components/schemas/Latency"}
      step_seconds: {type: integer}
      series: {type: array, items: {$ref: "#/components/schemas/Bucket"}}
  Latency:
    description: The durations of attempts.
    type: object
    required: [p50, p95, p99]
    properties:
      p50: {type: integer}
      p95: {type: integer}
      p99: {type: integer}
  Bucket:
    description: The attempts in one interval of step_seconds.
    type: object
    required: [start, successes, failures, mean_ms]
    properties:
      start: {type: string, format: date-time}
      successes: {type: integer, description: The number of attempts that succeeded.}
      failures: {type: integer, description: The number of attempts that failed. One delivery may have several.}
      mean_ms: {type: integer}
