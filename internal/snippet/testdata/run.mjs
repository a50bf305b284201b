// Prints the verdict of each request on standard input, by the snippet that it names.
import { json } from "node:stream/consumers";

const verdicts = [];
for (const request of await json(process.stdin)) {
  const { verify } = await import(`./${request.Folder}/verify.mjs`);
  const headers = {};
  for (const [name, value] of Object.entries(request.Headers)) {
    headers[name] = Buffer.from(value).toString("latin1"); // as node:http gives it
  }
  verdicts.push(verify(request.Key, headers, Buffer.from(request.Body, "base64")));
}
console.log(JSON.stringify(verdicts));
