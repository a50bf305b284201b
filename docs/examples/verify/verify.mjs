// Checks the body on standard input against a rialto signature.
//
//   WEBHOOK_SECRET=… node verify.mjs sha256=… < body.json
import { buffer } from "node:stream/consumers";
import { createHmac, timingSafeEqual } from "node:crypto";

function verify(secret, signature, body) {
  const expected = Buffer.from("sha256=" + createHmac("sha256", secret).update(body).digest("hex"));
  const given = Buffer.from(signature ?? "");
  return given.length === expected.length && timingSafeEqual(given, expected);
}

const valid = verify(process.env.WEBHOOK_SECRET, process.argv[2], await buffer(process.stdin));
console.log(valid ? "valid" : "invalid");
process.exitCode = valid ? 0 : 1;
