"""Prints the verdict of each request on standard input, by the snippet that it names."""

import base64
import importlib
import json
import sys

verdicts = []
for request in json.load(sys.stdin.buffer):
    verify = importlib.import_module(request["Folder"] + ".verify").verify
    # WSGI and ASGI servers give a header in this form.
    headers = {name: value.encode().decode("latin-1") for name, value in request["Headers"].items()}
    verdicts.append(verify(request["Key"], headers, base64.b64decode(request["Body"])))
print(json.dumps(verdicts))
