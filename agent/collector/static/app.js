// Chooses the view from the address, keeps its data fresh, and says so loudly when it cannot.

import { api } from "./api.js";
import { byId, h, update } from "./dom.js";
import { fleet } from "./fleet.js";
import { incident } from "./incident.js";
import { crumbs, empty } from "./parts.js";
import { setAside } from "./set-aside.js";
import { turbine } from "./turbine.js";
import { count, moment } from "./words.js";

const VIEWS = { "/turbine": turbine, "/incident": incident, "/set-aside": setAside };
const POLL_MS = 2000;
const PATIENCE_MS = 8000;

let view, data, timer, request, answeredAt, trouble;
const page = {
  options: {},
  now: null,
  redraw: draw,
  change(options, delayMs = 0) {
    Object.assign(page.options, options);
    clearTimeout(timer);
    timer = setTimeout(poll, delayMs);
  },
};

function route() {
  const [path, ...query] = location.hash.slice(1).split("?");
  view = VIEWS[path] ?? fleet;
  data = null;
  page.options = { ...Object.fromEntries(new URLSearchParams(query.join("?"))), limit: view.limit };
  byId("view").replaceChildren(empty("Loading…"));
  byId("tip").hidden = true;
  scrollTo(0, 0);
  poll();
}

async function poll() {
  clearTimeout(timer);
  timer = null;
  request?.abort();
  const mine = (request = new AbortController());
  const deadline = setTimeout(() => mine.abort(), PATIENCE_MS);
  const [fresh, problem] = await load(view.address(page.options), mine.signal);
  clearTimeout(deadline);
  if (mine !== request) return;
  timer ??= setTimeout(poll, POLL_MS);
  trouble = problem;
  if (fresh) [data, answeredAt] = [fresh, Date.now()];
  draw();
}

async function load(address, signal) {
  try {
    const response = await api(address, { signal });
    const body = await response.json();
    if (response.status === 404 || response.status === 422) return [{ absent: true }, ""];
    return response.ok ? [body, ""] : [null, `The collector answers: ${body.detail}.`];
  } catch {
    return [null, "The collector cannot be reached."];
  }
}

/** The same data, with every claim of health withdrawn. */
function doubted(known) {
  const withdrawn = {
    level: ["ok", "unknown"],
    state: ["online", "unknown"],
    current: [true, false],
    receiving: [true, false],
  };
  return JSON.parse(JSON.stringify(known), (key, value) =>
    Object.hasOwn(withdrawn, key) && value === withdrawn[key][0] ? withdrawn[key][1] : value,
  );
}

function draw() {
  const collector = data?.collector;
  drawHeader(collector);
  if (data?.absent) update(byId("view"), crumbs(), empty("The collector has no record of this."));
  if (!collector) return;
  page.now = new Date(collector.time).getTime() + Date.now() - answeredAt;
  const shown = trouble ? doubted(data) : data;
  document.title = `${trouble || !collector.receiving ? "Not live" : view.title(shown)} · bladewatch`;
  update(byId("view"), view.render(shown, page));
  update(
    byId("footer"),
    h("span", `${count(collector.events, "event")} stored`),
    collector.set_aside > 0 && h("a", { href: "#/set-aside" }, `${count(collector.set_aside, "message")} set aside`),
    h("span", `Times are in ${Intl.DateTimeFormat().resolvedOptions().timeZone}`),
  );
}

function drawHeader(collector) {
  const live = !trouble && collector?.receiving;
  byId("link").hidden = !trouble && !collector;
  byId("link").className = `pill ${live ? "ok" : "stop"}`;
  byId("link").textContent = live ? "Live" : "Not live";
  update(
    byId("banner"),
    warnings(collector)
      .filter(Boolean)
      .map((text) => h("p", text)),
  );
}

function warnings(collector) {
  if (trouble) return [`${trouble} ${collector ? `What you see is from ${moment(collector.time)}.` : ""}`];
  if (!collector) return [];
  const { storage_problem: storage, broker_problem: broker, webhook_problem: webhook } = collector;
  return [
    storage && `The collector cannot store events (${storage}). The units keep them meanwhile.`,
    broker && `The collector has no link to the broker (${broker}). The fleet's present state is unknown.`,
    webhook && `The webhook is failing (${webhook}); ${count(collector.webhook_waiting, "call")} waiting.`,
  ];
}

addEventListener("hashchange", route);
// A phone that wakes shows the page as it was hours ago.
document.addEventListener("visibilitychange", () => {
  if (document.hidden || !(Date.now() - answeredAt > PATIENCE_MS)) return;
  trouble = "Reconnecting.";
  draw();
  poll();
});
route();
