"""Checks the body on standard input against a rialto signature.

WEBHOOK_SECRET=… python3 verify.py sha256=… < body.json
"""

import os
import sys
import hashlib
import hmac


def verify(secret: str, signature: str, body: bytes) -> bool:
    expected = "sha256=" + hmac.new(secret.encode(), body, hashlib.sha256).hexdigest()
    return hmac.compare_digest(expected.encode(), (signature or "").encode())


if __name__ == "__main__":
    valid = verify(os.environ["WEBHOOK_SECRET"], sys.argv[1], sys.stdin.buffer.read())
    print("valid" if valid else "invalid")
    sys.exit(0 if valid else 1)
