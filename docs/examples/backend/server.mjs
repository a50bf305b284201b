// A billing product that publishes invoice.paid, and shows each customer its webhook portal. It needs Node 18 or later.
//
//   POSTRIDER_TOKEN=… node server.mjs
import { createServer } from "node:http";
import { portalLink, publish } from "./postrider.mjs";

// Stand-ins for your database.
const users = new Map([
  ["ada", { customerId: "cus_8841", mayEdit: true }],
  ["bob", { customerId: "cus_8841", mayEdit: false }],
  ["cleo", { customerId: "cus_9002", mayEdit: true }],
]);
const invoices = new Map([
  ["inv_78", { customerId: "cus_8841", amount: "250.00", currency: "EUR" }],
  ["inv_79", { customerId: "cus_9002", amount: "19.90", currency: "USD" }],
]);

// A stand-in for your sign-in, which believes whatever ?user= says. A real one must not.
function signedInUser(url) {
  const name = url.searchParams.get("user") ?? "ada";
  return users.has(name) ? { name, ...users.get(name) } : null;
}

async function payInvoice(user, id) {
  const invoice = invoices.get(id);
  if (invoice?.customerId !== user.customerId) return page(404, "There is no such invoice.");
  // The event's id follows from what happened, so a second click or a retry makes no second event.
  await publish(invoice.customerId, `evt_${id}_paid`, "invoice.paid", { id, amount: invoice.amount, currency: invoice.currency });
  return page(200, `${escapeHTML(id)} is paid. <a href="/?user=${user.name}">Back</a>`);
}

async function home(user) {
  // The customer comes from the session, never from the request: whoever has the link is that customer.
  const link = await portalLink(user.customerId, { readOnly: !user.mayEdit });
  const buttons = [...invoices]
    .filter(([, invoice]) => invoice.customerId === user.customerId)
    .map(([id]) => `<form method="post" action="/invoices/${id}/pay?user=${user.name}"><button>Pay ${id}</button></form>`);
  return page(200, `<h1>Billing for ${escapeHTML(user.customerId)}</h1>
${buttons.join("\n")}
<iframe src="${escapeHTML(link)}" title="Webhooks" allow="clipboard-write" width="100%" height="800"></iframe>`);
}

async function route(request) {
  const url = new URL(request.url, "http://localhost");
  const user = signedInUser(url);
  if (!user) return page(401, "There is no such user.");
  const paying = /^\/invoices\/(\w+)\/pay$/.exec(url.pathname);
  if (request.method === "POST" && paying) return payInvoice(user, paying[1]);
  if (request.method === "GET" && url.pathname === "/") return home(user);
  return page(404, "There is no such page.");
}

function page(status, content) {
  return { status, html: `<!doctype html>\n<html lang="en">\n<title>Billing</title>\n${content}\n` };
}

function escapeHTML(text) {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

const port = process.env.PORT ?? 3000;
createServer(async (request, response) => {
  const { status, html } = await route(request).catch((error) => {
    console.error(error);
    return page(500, "Something went wrong. Please try again.");
  });
  // A page with a portal link in it must not be cached.
  response.writeHead(status, { "Content-Type": "text/html; charset=utf-8", "Cache-Control": "no-store" }).end(html);
}).listen(port, "127.0.0.1", () => console.log(`Open http://127.0.0.1:${port}`));
