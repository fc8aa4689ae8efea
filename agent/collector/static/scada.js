// A turbine's SCADA score against its threshold, and its restart after lightning.

import { confirmAction } from "./actions.js";
import { axis, bands, chart, line, multiples, roundTicks } from "./charts.js";
import { h } from "./dom.js";
import { age, empty, panel, simulatedTag } from "./parts.js";
import { day, figure, hour, moment, plain } from "./words.js";

const STAGES = {
  stop_advised: "Stop advised",
  derated_trial: "De-rated trial",
  rated_trial: "Rated trial",
  released: "Released",
};
const DAY_S = 86400;
const TICK_STEPS_S = [1, 5, 15, 60, 300, 900, 1800, 3600, 10800, 21600, 43200, DAY_S, 2 * DAY_S, 4 * DAY_S, 7 * DAY_S];
const GAP_STEPS = 2.5;
// One broken-blade score would otherwise flatten the threshold into the floor.
const THRESHOLDS_SHOWN = 4;

export function scorePanel(source) {
  const { time, score, threshold, state, alarm } = source.scores;
  const rows = time.map((t, i) => ({
    time: t,
    score: score[i],
    threshold: threshold[i],
    state: state[i],
    alarm: alarm[i],
  }));
  const legend = [
    ["score", "Score"],
    ["threshold", "Threshold"],
    ["raised", "Alarm"],
    ["unscored", "Not scored"],
  ];
  const content = rows.length
    ? h(
        "div.padded",
        scoreChart(rows),
        h(
          "div.legend",
          legend.map(([kind, word]) => h("span", { class: kind }, word)),
        ),
      )
    : empty("No score has come yet.");
  return panel("scada", "SCADA damage score", simulatedTag(source.simulated), content);
}

function describe(row) {
  const verdict =
    row.score === null
      ? `not scored (${plain(row.state || "no reason given")})`
      : `score ${figure(row.score)}, threshold ${figure(row.threshold)}`;
  return `${moment(row.time * 1000)}: ${verdict}`;
}

function scoreChart(rows) {
  const steps = rows
    .slice(1)
    .map((row, index) => row.time - rows[index].time)
    .sort((a, b) => a - b);
  const step = steps[steps.length >> 1] ?? 60;
  const [start, end] = [rows[0].time - step / 2, rows.at(-1).time + step / 2];
  const x = timeAxis(start, end);
  const [low, high] = scoreRange(rows);
  const y = axis(low, high, roundTicks(low, high, 6));
  const joined = (index) => index > 0 && rows[index].time - rows[index - 1].time <= GAP_STEPS * step;
  const series = (key) =>
    rows.flatMap((row, index) => {
      const point = [row.time, row[key] === null ? null : Math.max(low, Math.min(row[key], high))];
      return joined(index) ? [point] : [[row.time, null], point];
    });
  const spans = (test) =>
    rows.flatMap((row, index) => {
      const from = joined(index) && test(rows[index - 1]) ? rows[index - 1].time : row.time - step / 2;
      return test(row) ? [[from, row.time + step / 2]] : [];
    });
  const marks = [
    bands(
      "unscored",
      x,
      spans((row) => row.score === null),
    ),
    bands(
      "raised",
      x,
      spans((row) => row.alarm),
    ),
    line("threshold", x, y, series("threshold")),
    line("score", x, y, series("score")),
  ];
  const probe = (place) => {
    const distance = (row) => Math.abs(x.at(row.time) - place);
    return describe(rows.reduce((best, row) => (distance(row) < distance(best) ? row : best)));
  };
  return chart({ kind: "tall", title: `Latest, ${describe(rows.at(-1))}`, x, y, marks, probe });
}

function scoreRange(rows) {
  const [scores, thresholds] = ["score", "threshold"].map((key) =>
    rows.map((row) => row[key]).filter((value) => value !== null),
  );
  const [low, high] = [Math.min(0, ...scores, ...thresholds), Math.max(0, ...scores, ...thresholds)];
  const reach = THRESHOLDS_SHOWN * Math.max(...thresholds);
  const [bottom, top] = reach > 0 ? [Math.max(low, -reach), Math.min(high, reach)] : [low, high];
  return [bottom, top + (top - bottom || 1) * 0.08];
}

function timeAxis(start, end) {
  const rough = (end - start) / 5;
  const step = TICK_STEPS_S.find((size) => size >= rough) ?? Math.ceil(rough / DAY_S) * DAY_S;
  const zone = new Date(start * 1000).getTimezoneOffset() * 60;
  const ticks = multiples(start - zone, end - zone, step).map((tick) => tick + zone);
  const label = (tick) =>
    step >= DAY_S || (tick - zone) % DAY_S === 0 ? day(tick * 1000) : hour(tick * 1000, step < 60);
  return axis(start, end, ticks, label);
}

export function restartPanel(source, turbine, page) {
  const { restart } = source;
  const button = (action, text) => {
    const request = { action, site: turbine.site, turbine: turbine.name, unit: source.unit };
    return h("button", { onclick: () => confirmAction(request, page) }, text);
  };
  return panel(
    "restart",
    "Restart after lightning",
    restart && age(restart.since, page.now),
    h(
      "div.padded",
      restart && stages(restart.phase),
      h("p", restart ? restart.message || plain(restart.phase) : "No restart has been reported."),
      !source.current && h("p.caution", `${source.unit} is not reporting, so this may be out of date.`),
      h("div.buttons", button("lightning_seen", "Lightning seen"), button("inspection_done", "Inspection done")),
    ),
  );
}

function stages(phase) {
  const inspect = phase === "inspection_advised";
  const reached = inspect ? 0 : Object.keys(STAGES).indexOf(phase);
  const levels = ["stop", "alarm", "alarm", "ok"];
  const items = Object.values(STAGES).map((word, index) =>
    index === reached
      ? h("li", { class: levels[index], "aria-current": "step" }, inspect ? "Stop and inspect" : word)
      : h("li", { class: index < reached ? "passed" : null }, word),
  );
  return h("ol.stages", items);
}
