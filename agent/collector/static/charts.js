// Charts in SVG. Labels are placed by percentage and the marks stretch, so a chart fits any width unredrawn.

import { byId, h, svg } from "./dom.js";
import { figure } from "./words.js";

const SIDE = 1000;
// From silence to the strongest cell of a scalogram.
const HEAT = [
  [13, 22, 46],
  [38, 70, 130],
  [32, 144, 150],
  [150, 205, 90],
  [255, 244, 170],
];

/** A linear axis; `at` gives a value's place from 0 to 1. */
export function axis(low, high, ticks = roundTicks(low, high), label = figure) {
  return { at: (value) => (value - low) / (high - low || 1), ticks, label };
}

export function roundTicks(low, high, most = 4) {
  const rough = (high - low) / most;
  if (!(rough > 0)) return [low];
  const power = 10 ** Math.floor(Math.log10(rough));
  return multiples(
    low,
    high,
    [1, 2, 5, 10].map((factor) => factor * power).find((step) => step >= rough),
  );
}

export function multiples(low, high, step) {
  const first = Math.ceil(low / step);
  const length = Math.min(Math.floor(high / step) - first + 1, 20);
  return Array.from({ length }, (_, index) => (first + index) * step + 0);
}

/** Points are [x, y]; a null y breaks the line, and a point that stands alone shows as a dot. */
export function line(kind, x, y, points) {
  let pen = false;
  const steps = points.map(([across, up]) => {
    if (up === null) {
      pen = false;
      return "";
    }
    const place = `${(x.at(across) * SIDE).toFixed(1)} ${((1 - y.at(up)) * SIDE).toFixed(1)}`;
    const step = pen ? `L${place}` : `M${place}h0`;
    pen = true;
    return step;
  });
  return svg(`path.line.${kind}`, { d: steps.join("") });
}

export function bands(kind, x, spans) {
  const shapes = spans.map(
    ([from, to]) =>
      `M${(x.at(from) * SIDE).toFixed(1)} 0H${(x.at(to) * SIDE).toFixed(1)}V${SIDE}H${(x.at(from) * SIDE).toFixed(1)}z`,
  );
  return svg(`path.band.${kind}`, { d: shapes.join("") });
}

export const picture = (href) => svg("image", { href, width: SIDE, height: SIDE, preserveAspectRatio: "none" });

/** An image of rows of levels from 0 to 255, the first row at the bottom. */
export function heatImage(rows) {
  const canvas = h("canvas", { width: rows[0].length, height: rows.length });
  const image = new ImageData(canvas.width, canvas.height);
  [...rows]
    .reverse()
    .flat()
    .forEach((level, index) => {
      const place = (level / 256) * (HEAT.length - 1);
      const [from, to] = HEAT.slice(Math.floor(place));
      image.data.set([...from.map((part, band) => part + (to[band] - part) * (place % 1)), 255], index * 4);
    });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas.toDataURL();
}

/** `probe` gives the text to show for a place from 0 to 1 along the chart. */
export function chart({ kind, title, x, y, marks, probe }) {
  const percent = (share) => `${(share * 100).toFixed(2)}%`;
  const rules = y.ticks.map((tick) => {
    const height = percent(1 - y.at(tick));
    return [
      svg("line.rule", { x2: "100%", y1: height, y2: height }),
      svg("text.y", { x: -6, y: height }, y.label(tick)),
    ];
  });
  const labels = x.ticks.map((tick) => svg("text.x", { x: percent(x.at(tick)), y: "100%", dy: 16 }, x.label(tick)));
  const plot = svg("svg", { viewBox: `0 0 ${SIDE} ${SIDE}`, preserveAspectRatio: "none" }, marks);
  const frame = svg(
    "svg.frame",
    { role: "img", "aria-label": title, ...(probe && tipHandlers(probe)) },
    rules,
    labels,
    plot,
  );
  return h("figure.chart", { class: kind }, h("figcaption", title), frame);
}

function tipHandlers(probe) {
  const tip = byId("tip");
  const show = (event) => {
    const box = event.currentTarget.getBoundingClientRect();
    tip.textContent = probe((event.clientX - box.left) / box.width);
    tip.hidden = false;
    const left = Math.max(4, Math.min(event.clientX - tip.offsetWidth / 2, innerWidth - tip.offsetWidth - 20));
    Object.assign(tip.style, { left: `${left}px`, top: `${box.top - tip.offsetHeight}px` });
  };
  return { onpointermove: show, onpointerdown: show, onpointerleave: () => (tip.hidden = true) };
}
