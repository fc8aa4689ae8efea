// The fleet: what needs attention, recent incidents, and a tile for each turbine.

import { h } from "./dom.js";
import {
  LEVEL_WORDS,
  age,
  clockTag,
  concernRow,
  empty,
  incidentLink,
  moreButton,
  panel,
  pill,
  simulatedTag,
  turbineLink,
} from "./parts.js";
import { count } from "./words.js";

const TALLIES = { stop: "Stop advice", alarm: "Alarms", silent: "Out of contact", sensor: "Sensor faults" };
const SEARCH_FROM_TURBINES = 7;
const TYPING_PAUSE_MS = 200;
const UNITS_ON_A_TILE = 8;

export const fleet = {
  limit: 24,
  address: ({ search = "", level = "", limit }) => `fleet?${new URLSearchParams({ search, level, limit })}`,
  title: (data) => (urgent(data) ? `(${urgent(data)}) Fleet` : "Fleet"),
  render: (data, page) => [
    heading(data, page),
    h(
      "div.tallies",
      Object.keys(TALLIES).map((level) => tally(level, data, page)),
    ),
    h("div.columns.fleet", attention(data, page), incidents(data, page), turbines(data, page)),
  ],
};

const urgent = (data) => Object.keys(TALLIES).reduce((sum, level) => sum + data.counts.attention[level], 0);
const unitCount = (data) => Object.values(data.counts.units).reduce((sum, n) => sum + n);
const fullyKnown = (data) => data.collector.receiving && unitCount(data) > 0 && data.counts.units.unknown === 0;

function headline(data) {
  if (!data.collector.receiving) return "The fleet's state is unknown";
  if (unitCount(data) === 0) return "No unit has reported yet";
  if (urgent(data)) return `${count(urgent(data), "thing")} need${urgent(data) === 1 ? "s" : ""} attention`;
  if (!fullyKnown(data)) return `Waiting to hear from ${count(data.counts.units.unknown, "unit")}`;
  return data.counts.attention.notice ? `No alarms, ${count(data.counts.attention.notice, "notice")}` : "All is well";
}

function heading(data, page) {
  const { turbines, units, lost_events: lost } = data.counts;
  const total = count(unitCount(data), "unit");
  const facts = [
    count(turbines, "turbine"),
    data.collector.receiving ? `${units.online.toLocaleString()} of ${total} online` : total,
    lost > 0 && `${count(lost, "event")} lost`,
  ];
  const oninput = (event) => page.change({ search: event.target.value }, TYPING_PAUSE_MS);
  const search = {
    type: "search",
    placeholder: "Find a site or turbine",
    "aria-label": "Find a site or turbine",
    maxlength: 200,
    oninput,
  };
  return h(
    "div.heading",
    h("div", h("h1", headline(data)), h("p", facts.filter(Boolean).join(" · "))),
    turbines >= SEARCH_FROM_TURBINES && h("input", search),
  );
}

/** Pressing a tally narrows the list below to its level. */
function tally(level, data, page) {
  const n = data.counts.attention[level];
  const pressed = page.options.level === level;
  const onclick = () => page.change({ level: pressed ? "" : level });
  const shown = n || fullyKnown(data) ? n.toLocaleString() : "?";
  return h(
    "button.tally",
    { class: n ? level : "none", "aria-pressed": pressed, onclick },
    h("strong", shown),
    TALLIES[level],
  );
}

function attention(data, page) {
  const { search, level } = page.options;
  const nothing =
    search || level
      ? "Nothing here matches."
      : fullyKnown(data)
        ? "Nothing needs attention."
        : "Nothing is known so far.";
  return panel(
    "attention",
    "Needs attention",
    level && h("small", `Only: ${TALLIES[level]?.toLowerCase()}`),
    data.attention.length ? data.attention.map((concern) => concernRow(concern, page, true)) : empty(nothing),
    data.more_attention > 0 && moreButton(`Show more (${data.more_attention.toLocaleString()} left)`, page),
  );
}

function incidents(data, page) {
  const rows = data.incidents.map((found) =>
    h(
      "a.row",
      { href: incidentLink(found.id) },
      h(
        "div.row-body",
        h(
          "div",
          h("strong", `${found.site} / ${found.turbine}`),
          simulatedTag(found.simulated),
          clockTag(found.clock_synced),
        ),
        h("p", found.message),
      ),
      age(found.time, page.now),
    ),
  );
  return panel("incidents", "Latest incidents", null, rows.length ? rows : empty("No impact has been reported."));
}

function turbines(data, page) {
  return panel(
    "turbines",
    "Turbines",
    null,
    data.turbines.length
      ? h("div.tiles", data.turbines.map(tile))
      : empty(page.options.search ? "No turbine matches." : "A turbine appears here when one of its units reports."),
    data.more_turbines > 0 && moreButton(`Show more (${data.more_turbines.toLocaleString()} left)`, page),
  );
}

function tile({ site, name, level, units }) {
  return h(
    "a.tile",
    { href: turbineLink(site, name) },
    h("div.tile-head", h("strong", name), pill(level)),
    h("div.tile-site", h("span", site), simulatedTag(units.some((unit) => unit.simulated))),
    h(
      "div.dots",
      units
        .slice(0, UNITS_ON_A_TILE)
        .map((unit) => h("span.dot", { class: unit.level, title: LEVEL_WORDS[unit.level] }, unit.name)),
    ),
  );
}
