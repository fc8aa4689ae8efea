// Numbers and times as a person reads them.

const THIS_YEAR = new Date().getFullYear();
const AGES = [
  [86400, "d"],
  [3600, "h"],
  [60, "min"],
  [1, "s"],
];

export const count = (n, noun) => `${n.toLocaleString()} ${noun}${n === 1 ? "" : "s"}`;
export const plain = (name) => name.replaceAll("_", " ");
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export function figure(value) {
  if (value === null || value === undefined) return "–";
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value !== "number") return value;
  if (Math.abs(value) >= 1e15) return value.toExponential(1);
  return value.toLocaleString(
    [],
    Math.abs(value) < 100 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 },
  );
}

export function day(time) {
  const date = new Date(time);
  const year = date.getFullYear() === THIS_YEAR ? undefined : "numeric";
  return date.toLocaleDateString([], { day: "numeric", month: "short", year });
}

export function hour(time, seconds = false) {
  const second = seconds ? "2-digit" : undefined;
  return new Date(time).toLocaleTimeString([], { hour: "2-digit", minute: "2-digit", second, hourCycle: "h23" });
}

export const moment = (time) => `${day(time)}, ${hour(time, true)}`;

/** `now` is the collector's time: the viewer's own clock may be wrong. */
export function ago(time, now) {
  const seconds = (new Date(now) - new Date(time)) / 1000;
  if (seconds < -60 || seconds > 30 * 86400) return day(time);
  if (seconds < 5) return "just now";
  const [size, unit] = AGES.find(([size]) => seconds >= size);
  return `${Math.floor(seconds / size)} ${unit} ago`;
}
