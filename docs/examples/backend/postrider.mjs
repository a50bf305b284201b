// The two calls that a backend makes to Postrider.
import { setTimeout as sleep } from "node:timers/promises";

const { POSTRIDER_URL = "http://127.0.0.1:8080", POSTRIDER_TOKEN } = process.env;
if (!POSTRIDER_TOKEN) throw new Error("set POSTRIDER_TOKEN to a token with the role backend");

const TRIES = 4;

// Publishes an event. Postrider knows a repeat by its id, so this is safe to call again.
export function publish(customerId, eventId, type, data) {
  return post("/events", { org_id: customerId, event_id: eventId, event_type: type, data });
}

// Returns a URL that opens one customer's portal for the next 15 minutes.
export async function portalLink(customerId, { readOnly }) {
  if (typeof readOnly !== "boolean") throw new Error("readOnly must be true or false");
  const link = await post("/portal-links", { org_id: customerId, read_only: readOnly });
  return link.url;
}

// Tries again while Postrider is unreachable or busy. Any other refusal would only be repeated.
async function post(path, body) {
  for (let tries = 1; ; tries++) {
    const { status, text, retryAfter } = await send(path, body);
    if (status >= 200 && status < 300) return JSON.parse(text);
    const temporary = status === 0 || status === 429 || status >= 500;
    if (!temporary || tries === TRIES) throw new Error(`POST ${path}: ${status || "no response"}: ${text}`);
    await sleep(retryAfter * 1000 || 100 * 2 ** tries);
  }
}

// The status is 0 if no response came.
async function send(path, body) {
  try {
    const response = await fetch(`${POSTRIDER_URL}/notifications${path}`, {
      method: "POST",
      headers: { Authorization: `Bearer ${POSTRIDER_TOKEN}`, "Content-Type": "application/json" },
      body: JSON.stringify(body),
      signal: AbortSignal.timeout(10_000),
    });
    return { status: response.status, text: await response.text(), retryAfter: Number(response.headers.get("Retry-After")) };
  } catch (error) {
    return { status: 0, text: String(error.cause ?? error), retryAfter: 0 };
  }
}
