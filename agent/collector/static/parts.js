// Pieces that several views share.

import { confirmAction } from "./actions.js";
import { h } from "./dom.js";
import { ago, moment } from "./words.js";

export const LEVEL_WORDS = {
  stop: "Stop advised",
  alarm: "Alarm",
  silent: "No contact",
  sensor: "Sensor fault",
  notice: "Notice",
  unknown: "Unknown",
  ok: "Healthy",
};

export const turbineLink = (site, name) => `#/turbine?${new URLSearchParams({ site, name })}`;
export const incidentLink = (id) => `#/incident?id=${id}`;
export const pill = (level, word = LEVEL_WORDS[level]) => h("span.pill", { class: level }, word);
export const simulatedTag = (simulated) => simulated && h("span.tag", "simulated");
export const clockTag = (synced) => synced === false && h("span.tag.warn", "clock not synchronised");
export const empty = (text) => h("p.empty", text);
export const age = (time, now) => h("time", { datetime: time, title: moment(time) }, ago(time, now));

export function panel(id, title, extra, ...content) {
  return h("section.panel", { id }, h("div.panel-head", h("h2", title), extra), content);
}

export function crumbs(...links) {
  const all = [["Fleet", "#/"], ...links];
  return h(
    "nav.crumbs",
    { "aria-label": "Back" },
    all.map(([text, href]) => h("a", { href }, text)),
  );
}

export function moreButton(text, page) {
  return h("button.more", { onclick: () => page.change({ limit: page.options.limit * 3 }) }, text);
}

/** On the fleet page each row leads to its turbine; on the turbine's own page it may offer a button. */
export function concernRow(concern, page, linked) {
  const { site, turbine, unit } = concern;
  const dismiss = () => confirmAction({ action: "dismiss_alarm", site, turbine, unit, kind: concern.dismiss }, page);
  return h(
    linked ? "a.row.concern" : "div.row.concern",
    { class: concern.level, href: linked ? turbineLink(site, turbine) : null },
    h(
      "div.row-body",
      h(
        "div",
        h("strong", concern.title),
        h("span.where", linked ? `${site} / ${turbine} / ${unit}` : unit),
        simulatedTag(concern.simulated),
      ),
      concern.detail && h("p", concern.detail),
      concern.dismiss && !linked && h("button", { onclick: dismiss }, "Dismiss"),
    ),
    concern.since && age(concern.since, page.now),
  );
}
