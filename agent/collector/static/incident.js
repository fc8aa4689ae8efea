// One incident: the waveform, scalogram and TMI of each blade that felt it.

import { api } from "./api.js";
import { axis, chart, heatImage, line, picture, roundTicks } from "./charts.js";
import { h } from "./dom.js";
import { clockTag, crumbs, empty, pill, simulatedTag, turbineLink } from "./parts.js";
import { figure, moment } from "./words.js";

const CHANNEL_WORDS = new Map([
  ["x", "Out of plane (x)"],
  ["mic", "Microphone"],
]);
const EVIDENCE_KEPT = 100;
const FREQUENCY_TICKS_HZ = [1, 2, 5, 10, 20, 50, 100, 200, 400, 1000, 2000, 5000, 10000];
/** By event id: the channels to draw, or null while they load. */
const evidence = new Map();

export const incident = {
  address: ({ id }) => `incidents/${encodeURIComponent(id)}`,
  title: (data) => `Incident on ${data.site} / ${data.turbine}`,
  render(data, page) {
    if (evidence.size > EVIDENCE_KEPT) evidence.clear();
    for (const impact of data.impacts) if (!evidence.has(impact.event)) load(impact.event, page);
    const all = data.impacts.flatMap((impact) => evidence.get(impact.event) ?? []);
    const names = [...new Set(all.map((channel) => channel.name))];
    const chosen = names.includes(page.options.channel) ? page.options.channel : names[0];
    const samples = all.filter((channel) => channel.name === chosen).flatMap((channel) => channel.samples);
    const peak = samples.reduce((top, sample) => Math.max(top, Math.abs(sample)), 0);
    return [
      crumbs([`${data.site} / ${data.turbine}`, turbineLink(data.site, data.turbine)]),
      h("div.heading", h("div", h("h1", data.message), facts(data)), channelChoice(names, chosen, page)),
      h(
        "div.blades",
        data.impacts.map((impact, index) => blade(impact, index === 0 && data, chosen, peak || 1)),
      ),
    ];
  },
};

async function load(event, page) {
  evidence.set(event, null);
  try {
    const { channels } = await (await api(`events/${event}/evidence`)).json();
    evidence.set(
      event,
      channels.map((channel) => ({ ...channel, image: heatImage(channel.scalogram) })),
    );
    page.redraw();
  } catch {
    evidence.delete(event); // The next redraw tries again.
  }
}

function facts(data) {
  return [
    h(
      "p",
      h("span", data.clock_synced ? moment(data.time) : `Received ${moment(data.time)}`),
      simulatedTag(data.simulated),
      clockTag(data.clock_synced),
    ),
    data.lightning && h("p.caution", `Lightning was reported for ${moment(data.lightning.time)}.`),
    !data.clock_synced && h("p", "Without a trusted time, it is not matched with the other blades or with lightning."),
  ];
}

function channelChoice(names, chosen, page) {
  const buttons = names.map((name) => {
    const onclick = () => {
      page.options.channel = name;
      page.redraw();
    };
    return h("button", { "aria-pressed": name === chosen, onclick }, CHANNEL_WORDS.get(name) ?? name);
  });
  return names.length > 1 && h("div.choice", { role: "group", "aria-label": "Channel" }, buttons);
}

/** `leading` is the incident, if this is its hardest impact. */
function blade(impact, leading, chosen, peak) {
  const channels = evidence.get(impact.event);
  const channel = channels?.find(({ name }) => name === chosen);
  const measures = [
    ["Peak", `${figure(impact.peak_g)} g`],
    ["Strength", figure(impact.strength)],
    ["Frequency", `${figure(impact.frequency_hz)} Hz`],
    ["Delay", `${figure(impact.delay_s * 1000)} ms`],
  ];
  const notes = [
    impact.channels.length > 0 && `Seen by ${impact.channels.join(", ")}.`,
    impact.clipped && "The sensor clipped, so the true peak was higher.",
    impact.clip && `A longer clip is on the unit: ${impact.clip}`,
  ];
  return h(
    "section.panel.blade",
    h(
      "div.panel-head",
      h("h2", impact.unit),
      leading && pill("alarm", leading.blade_is_clear ? "Likeliest" : "Likeliest, narrowly"),
    ),
    h(
      "div.padded",
      h(
        "dl.measures",
        measures.map(([name, value]) => h("div", h("dt", name), h("dd", value))),
      ),
      h("div", channel ? charts(channel, peak) : empty(channels ? "No waveform came for this channel." : "Loading…")),
      h("small", notes.filter(Boolean).join(" ")),
    ),
  );
}

function charts(channel, peak) {
  const milliseconds = (index) => ((index - channel.onset_index) / channel.rate_hz) * 1000;
  const [start, end] = [milliseconds(0), milliseconds(channel.samples.length - 1)];
  const x = axis(start, end, roundTicks(start, end, 6));
  const trace = (y, values) =>
    line(
      "score",
      x,
      y,
      values.map((value, index) => [milliseconds(index), value]),
    );
  const [level, share] = [axis(-peak * 1.05, peak * 1.05), axis(0, 1.05, [0, 0.5, 1])];
  const [low, high] = [channel.frequencies_hz[0], channel.frequencies_hz.at(-1)];
  // The image's rows are evenly spaced in octaves, each centred on its frequency.
  const rows = channel.frequencies_hz.length;
  const at = (hz) => ((Math.log(hz / low) / Math.log(high / low)) * (rows - 1) + 0.5) / rows;
  const pitch = { at, ticks: FREQUENCY_TICKS_HZ.filter((hz) => hz >= low && hz <= high), label: figure };
  return [
    chart({
      kind: "waveform",
      title: `Waveform, ${channel.unit}; one scale for all blades`,
      x,
      y: level,
      marks: trace(level, channel.samples),
    }),
    chart({
      kind: "scalogram",
      title: "Scalogram, Hz; brighter is stronger",
      x,
      y: pitch,
      marks: picture(channel.image),
    }),
    chart({ kind: "tmi", title: "TMI, as a share of its peak", x, y: share, marks: trace(share, channel.tmi) }),
    h("div.axis-name", "ms from the onset"),
  ];
}
