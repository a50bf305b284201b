// Optional enhancements. Every page also works without JavaScript.
"use strict";

const all = (selector, root = document) => [...root.querySelectorAll(selector)];

// Live regions. While an element has data-poll, the page is fetched again
// and each data-live element that the server changed is replaced.

const QUICKEST_POLL = 1000;
const SLOWEST_POLL = 5000;
const served = new Map(all("[data-live]").map((region) => [region.id, region.outerHTML]));

function update(region, fresh) {
  if (!fresh || fresh.outerHTML === served.get(region.id)) return false;
  served.set(region.id, fresh.outerHTML);
  const focused = region.contains(document.activeElement) && document.activeElement.id;
  const opened = all("details[id][open]", region).map((details) => details.id);
  region.toggleAttribute("data-poll", fresh.hasAttribute("data-poll"));
  region.replaceChildren(...fresh.childNodes);
  for (const id of opened) document.getElementById(id)?.setAttribute("open", "");
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
  return true;
}

async function refresh() {
  const response = await fetch(location.href);
  if (!response.ok) throw new Error(`the server responded with ${response.status}`);
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  const changed = all("[data-live]").filter((region) => update(region, page.getElementById(region.id)));
  showRelativeTimes();
  return changed.length > 0;
}

async function poll() {
  const stale = document.getElementById("stale");
  for (let pause = QUICKEST_POLL; document.querySelector("[data-poll]"); ) {
    await new Promise((resolve) => setTimeout(resolve, pause));
    if (document.hidden) continue;
    try {
      pause = (await refresh()) ? QUICKEST_POLL : Math.min(pause * 1.25, SLOWEST_POLL);
      stale.hidden = true;
    } catch {
      pause = SLOWEST_POLL;
      stale.hidden = false;
    }
  }
}

// Relative times.

const relative = new Intl.RelativeTimeFormat("en");
const UNITS = [["day", 86400], ["hour", 3600], ["minute", 60], ["second", 1]];

function showRelativeTimes() {
  for (const time of all("time[data-relative]")) {
    const seconds = (Date.parse(time.dateTime) - Date.now()) / 1000;
    const [unit, size] = UNITS.find(([, size]) => Math.abs(seconds) >= size) ?? [];
    const text = unit ? relative.format(Math.round(seconds / size), unit) : "just now";
    time.setAttribute("aria-live", "off");
    if (time.textContent !== text) time.textContent = text;
  }
}

// Buttons and forms.

async function copy(button) {
  const code = button.previousElementSibling;
  try {
    await navigator.clipboard.writeText(code.textContent);
    button.textContent = "Copied";
  } catch {
    // Plain HTTP, and a frame without the permission, have no clipboard API.
    getSelection().selectAllChildren(code);
    button.textContent = document.execCommand("copy") ? "Copied" : "Selected";
  }
  setTimeout(() => (button.textContent = "Copy"), 2000);
}

function toggleAll(button) {
  const boxes = all("input", button.closest("fieldset"));
  const tick = boxes.some((box) => !box.checked);
  for (const box of boxes) box.checked = tick;
}

document.addEventListener("click", ({ target }) => {
  if (target.matches("[data-copy]")) copy(target);
  if (target.matches("[data-toggle-all]")) toggleAll(target);
});

// A double click must not send two tests or rotate twice.
const BUSY_FOR = 10000;
document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.hasAttribute("aria-busy")) return event.preventDefault();
  form.setAttribute("aria-busy", "true");
  setTimeout(() => form.removeAttribute("aria-busy"), BUSY_FOR);
});
addEventListener("pageshow", () => all("form[aria-busy]").forEach((form) => form.removeAttribute("aria-busy")));

// A page that is the response to a POST switches to its own URL, so that a reload does not submit the form again.
const address = document.querySelector("[data-address]")?.dataset.address;
if (address) history.replaceState(null, "", address + location.search);

showRelativeTimes();
setInterval(showRelativeTimes, 1000);
poll();
