tag: audit

operations:
  GET /audit: {id: listAudit, summary: List who changed what, parameters: [target_id, since, until, all_orgs, limit, cursor], status: 200, response: AuditList}

parameters:
  target_id: {name: target_id, in: query, description: A record's UUID or own id or an event type's name., schema: {type: string, minLength: 1}}

schemas:
  AuditEntry:
    type: object
    allOf: [{$ref: "#/components/schemas/Owner"}]
    required: [id, org_id, at, actor, action, target_id, changes]
    properties:
      id: {type: string, format: uuid}
      org_id: {type: [string, "null"], format: uuid, description: Null for a change that is about no organization.}
      at: {type: string, format: date-time}
      actor: {type: string, description: "Who made the change, in words, such as: the token deploy-bot."}
      action: {type: string, description: "The kind of change, such as endpoint.update."}
      target_id: {type: string, description: The UUID of the record that changed or the name of an event type.}
      changes: {type: array, items: {$ref: "#/components/schemas/FieldChange"}}
  FieldChange:
    description: A field before and after a change. It never holds a secret.
    type: object
    required: [field, old, new]
    properties:
      field: {type: string}
      old: {$ref: "#/components/schemas/FieldValue"}
      new: {$ref: "#/components/schemas/FieldValue"}
  FieldValue: {type: [string, number, boolean, array, object, "null"], additionalProperties: true}
  AuditList:
    type: object
    required: [data, next_cursor]
    properties:
      data: {type: array, items: {$ref: "#/components/schemas/AuditEntry"}}
      next_cursor: {type: [string, "null"]}
