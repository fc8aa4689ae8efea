// One turbine: what needs attention, SCADA, flaps, the health of each unit, and its timeline.

import { confirmAction } from "./actions.js";
import { h } from "./dom.js";
import {
  age,
  clockTag,
  concernRow,
  crumbs,
  empty,
  incidentLink,
  moreButton,
  panel,
  pill,
  simulatedTag,
} from "./parts.js";
import { restartPanel, scorePanel } from "./scada.js";
import { capital, count, day, figure, hour, moment, plain } from "./words.js";

const PART_LEVELS = new Map([
  ["ok", "ok"],
  ["running", "ok"],
  ["starting", "notice"],
  ["degraded", "notice"],
  ["not given", "unknown"],
]);
const FLAP_WORDS = new Map([
  ["AF_Off", "Off, as commanded"],
  ["AF_On", "On, as commanded"],
  ["AF_Off_Fault", "Stuck on"],
  ["AF_On_Fault", "Stuck off"],
  ["AF_On_Degr", "Moves only part of the way"],
  ...[25, 50, 75].map((share) => [`AF_On_${share}pc`, `Moves only ${share} % of the way`]),
]);
const LONGEST_TIMELINE = 1000;

export const turbine = {
  limit: 20,
  address: ({ site, name, limit }) =>
    `turbine?${new URLSearchParams({ site, name, limit: Math.min(limit, LONGEST_TIMELINE) })}`,
  title: (data) => `${data.site} / ${data.name}`,
  render: (data, page) => [
    crumbs(),
    h("div.heading", h("h1", `${data.site} / ${data.name}`, pill(data.level))),
    h(
      "div.columns",
      h(
        "div",
        h(
          "div",
          data.attention.length > 0 &&
            panel(
              "attention",
              "Needs attention",
              null,
              data.attention.map((concern) => concernRow(concern, page, false)),
            ),
        ),
        data.scada.map((source) => [scorePanel(source), restartPanel(source, data, page)]),
        h("div", data.flaps.length > 0 && flapPanel(data.flaps, page)),
        panel(
          "units",
          "Units",
          null,
          data.units.length
            ? h(
                "div.tiles.wide",
                data.units.map((unit) => unitCard(unit, data, page)),
              )
            : empty("All its units are retired."),
        ),
      ),
      h("div", timeline(data, page)),
    ),
  ],
};

// One window can be wrong, so only the unit's alarm is called a fault.
function flapVerdict(flap) {
  if (flap.alarm) return ["alarm", "Fault"];
  if (flap.fault) return ["notice", "Suspect"];
  return flap.current && flap.state.startsWith("AF_") ? ["ok", "No fault"] : ["unknown", "Unknown"];
}

function flapPanel(flaps, page) {
  const tiles = flaps.map((flap) => {
    const [level, word] = flapVerdict(flap);
    const meaning = FLAP_WORDS.get(flap.state) ?? `No verdict${flap.reason && `: ${flap.reason}`}`;
    const confidence = flap.confidence !== null && ` · ${figure(Math.round(flap.confidence * 100))} % sure`;
    return h(
      "div.tile",
      h("div.tile-head", h("strong", `Blade ${flap.blade}`), pill(level, word)),
      h("div", flap.current ? meaning : `Last seen: ${meaning.toLowerCase()}`),
      h("small", flap.state, confidence, " · ", age(flap.time, page.now)),
    );
  });
  return panel("flaps", "Flaps", simulatedTag(flaps.some((flap) => flap.simulated)), h("div.tiles", tiles));
}

function unitCard(unit, turbine, page) {
  const online = unit.state === "online";
  const retire = () =>
    confirmAction({ action: "retire", site: turbine.site, turbine: turbine.name, unit: unit.name }, page);
  const shortfalls = [
    unit.backlog > 0 && `${count(unit.backlog, "event")} waiting on the unit`,
    unit.missing_events > 0 && `${count(unit.missing_events, "event")} missing`,
    unit.lost_events > 0 && `${count(unit.lost_events, "event")} lost`,
  ].filter(Boolean);
  const parts = [...unit.sensors, ...unit.monitors];
  return h(
    "div.tile.unit",
    h(
      "div.tile-head",
      h("strong", unit.name),
      pill(online ? "ok" : unit.state === "unknown" ? "unknown" : "silent", capital(unit.state)),
    ),
    h(
      "div.tile-site",
      h("span", unit.heard ? ["Heard ", age(unit.heard, page.now)] : "Not heard from yet"),
      simulatedTag(unit.simulated),
      clockTag(unit.clock_synced),
    ),
    h(
      "div",
      parts.length
        ? [
            unit.sensors.map((part) => partRow(part, part.name, online)),
            unit.monitors.map((part) => partRow(part, `${part.name} monitor`, online)),
          ]
        : h("small", "It reports no sensors."),
    ),
    h("div.caution", shortfalls.join(" · ")),
    h(
      "details",
      h("summary", "Details"),
      details(unit),
      !online && h("button", { onclick: retire }, "Retire this unit"),
    ),
  );
}

function partRow(part, name, online) {
  const level = online ? (PART_LEVELS.get(part.state) ?? "sensor") : "unknown";
  return h(
    "div.part",
    h("span.dot", { class: level }, name),
    h("span", online ? part.state : `was ${part.state}`),
    part.detail && h("small", part.detail),
  );
}

function details(unit) {
  const groups = [
    ...unit.sensors.map((part) => [part.name, part.figures]),
    ...unit.monitors.map((part) => [`${part.name} monitor`, part.figures]),
    ...Object.entries(unit.telemetry).map(([monitor, figures]) => [`Latest ${monitor} telemetry`, figures]),
    ["Not kept by the unit", unit.losses],
    ["Versions", { ...(unit.version && { bladewatch: unit.version }), ...unit.models }],
  ];
  return groups
    .filter(([, figures]) => Object.keys(figures).length)
    .map(([title, figures]) => [
      h("h3", capital(title)),
      h(
        "dl",
        Object.entries(figures).map(([name, value]) => [
          h("dt", plain(name)),
          h("dd", name === "time" ? moment(value) : figure(value)),
        ]),
      ),
    ]);
}

function timeline(data, page) {
  const rows = data.timeline.map((entry, index) => {
    const newDay = index === 0 || day(entry.time) !== day(data.timeline[index - 1].time);
    return [newDay && h("h3.day", day(entry.time)), timelineRow(entry)];
  });
  const download = h(
    "a",
    { href: `api/v1/events.csv?${new URLSearchParams({ site: data.site, turbine: data.name })}` },
    "Download CSV",
  );
  const more = data.more_timeline && page.options.limit < LONGEST_TIMELINE && moreButton("Show earlier", page);
  return panel("timeline", "Timeline", download, rows.length ? rows : empty("Nothing has happened yet."), more);
}

function entryHeading(entry) {
  if (entry.category !== "alarm") return ["unknown", capital(plain(entry.kind))];
  if (entry.raised) return [entry.severity, entry.title];
  return ["ok", entry.kind === "restart" ? "Restart released" : `Cleared: ${entry.title}`];
}

function timelineRow(entry) {
  const isIncident = entry.category === "incident";
  const [level, title] = isIncident ? ["notice", "Incident"] : entryHeading(entry);
  return h(
    isIncident ? "a.row.entry" : "div.row.entry",
    { href: isIncident ? incidentLink(entry.id) : null },
    h("time", { datetime: entry.time }, hour(entry.time, true)),
    h(
      "div.row-body",
      h(
        "div",
        h("strong.dot", { class: level }, title),
        entry.unit && h("span.where", entry.unit),
        simulatedTag(entry.simulated),
        clockTag(entry.clock_synced),
      ),
      entry.message && h("p", entry.message),
    ),
  );
}
