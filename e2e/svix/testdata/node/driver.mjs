// Makes calls through the npm client that the first argument names, to the server that the second names.
// Each line of standard input is a call, and each line of standard output its outcome: see driver_test.go.
import { webcrypto } from "node:crypto";
import { createRequire } from "node:module";
import { createInterface } from "node:readline";

globalThis.crypto ??= webcrypto; // Node 18 lacks it

const [name, serverUrl] = process.argv.slice(2);
const { Svix, Webhook, ApiException } = createRequire(import.meta.url)(name);

const times = new Set(["since", "until", "before", "after", "deliverAt"]);

function revive(key, value) {
  return times.has(key) && typeof value === "string" ? new Date(value) : value;
}

// The client turns a missing or malformed time into an invalid Date, which JSON would hide as null.
function refuseInvalidDates(key, value) {
  if (this[key] instanceof Date && value === null) {
    throw new Error(`${key} is not a time`);
  }
  return value;
}

async function perform({ token, method, args }) {
  if (method === "webhook.verify") {
    const [secret, body, headers] = args;
    new Webhook(secret).verify(body, headers);
    return null;
  }
  const [group, verb] = method.split(".");
  return new Svix(token, { serverUrl })[group][verb](...args);
}

async function outcomeOf(line) {
  try {
    const result = await perform(JSON.parse(line, revive));
    return JSON.stringify({ result }, refuseInvalidDates);
  } catch (error) {
    if (!(error instanceof ApiException)) {
      return JSON.stringify({ failure: String(error) });
    }
    const body = typeof error.body === "string" ? error.body : JSON.stringify(error.body);
    return JSON.stringify({ status: error.code, body });
  }
}

for await (const line of createInterface({ input: process.stdin })) {
  console.log(await outcomeOf(line));
}
