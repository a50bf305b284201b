# Text that would end a string, a pattern or a comment in one of the languages, in every place that takes text.
name: punctuation
format:
  body: "{data}"
  headers:
    "X-`$'*|": "\"`/\\ é😀 (${{x}}) {signature} */ \"\"\" {sent_at:seconds}\\"
    X-Entity: "{entity_id}"
  signature:
    signs: "\"`\\ ${{x}} {{0}} %s é😀\u2028\r\n{sent_at:seconds}{body}{entity_id}\\{body}'''\\"
    encoding: base64
    prefix: "\"`\\$&/é(."
    separator: "/"
    ed25519: {prefix: "'\\😀[", public_key_prefix: "\"😀\\"}
  secret: {prefix: "\"`\\é😀$&", encoding: base64, key: decoded}
