# Postrider's settings. Each key is a flag of `postrider serve --help`.
# A flag or a POSTRIDER_ variable overrides this file.

# Commands that run in this folder read this file without --config.
auto-load: true

# What receivers get: the open Standard Webhooks format, with 10 attempts over about three days.
# To keep a contract that your customers already check, name its profile or your own file; see `postrider profile --help`.
profile: standard

# An organization is one of your customers, under your own id for it. It is created
# by the first event, endpoint or portal link that names it. With false, create each one first.
create-orgs: true

# An event of a new type is delivered, and the type joins the catalog.
# Once the catalog is complete, `refuse` catches misspelt types.
unknown-event-types: deliver

# For production. Keep the secrets themselves out of this file.
# listen: 0.0.0.0:8080
# public-url: https://webhooks.example.com
# database-url-file: /run/secrets/postrider-database-url
# encryption-key-file: /run/secrets/postrider-encryption-key
# admin-token-file: /run/secrets/postrider-admin-token

# The site that shows the portal in a frame.
# portal-frame-origin: https://app.example.com
