// Numbers, names and times as people read them, in the zone and the units that were chosen.
import { preferred } from "./preferences.js";

export const SIGNS = { critical: "◆", warning: "▲", advisory: "●" };
export const RANKS = { critical: 3, warning: 2, advisory: 1 };

export const words = (name) => name.replaceAll("_", " ").replace(/^pto /, "PTO ");
export const title = (name) => words(name).replace(/^./, (letter) => letter.toUpperCase());
export const iso = (seconds) => new Date(seconds * 1000).toISOString();
export const epoch = (text) => Date.parse(text) / 1000;
const ahead = (seconds) => (preferred("zone") === "UTC" ? 0 : -60 * new Date(seconds * 1000).getTimezoneOffset());
// As an ISO text, but of the chosen zone's clock.
export const wall = (seconds) => iso(seconds + ahead(seconds));
export const fromField = (text) => epoch(preferred("zone") === "UTC" ? `${text}Z` : text);
export const clock = (text) => wall(epoch(text)).slice(11, 19);
export function dated(text) {
  const day = wall(epoch(text)).slice(0, 10);
  return (wall(Date.now() / 1000).startsWith(day) ? "" : `${day} `) + clock(text);
}
export function zone() {
  const parts = new Intl.DateTimeFormat("en-GB", { timeZoneName: "short" }).formatToParts();
  return preferred("zone") === "UTC" ? "UTC" : parts.find((part) => part.type === "timeZoneName").value;
}

const DEGREE = Math.PI / 180;
const CHOSEN = { deg: ["°", DEGREE], rpm: ["rpm", Math.PI / 30], "deg/s": ["°/s", DEGREE], t: ["t", 9806.65] };
const PREFERENCES = { rad: "angle", "rad/s": "rotation", N: "force" };

// A label, what to divide a value by, and what to take off it first.
export function prefixed(unit, size) {
  const chosen = PREFERENCES[unit] && CHOSEN[preferred(PREFERENCES[unit])];
  if (chosen) return [...chosen, 0];
  if (unit === "K") return ["°C", 1, 273.15];
  if (unit === "fraction") return ["%", 0.01, 0];
  const pretty = unit === "1" ? "" : unit.replaceAll("*", " ").replace("^2", "²").replace("^3", "³");
  if (!["N", "Pa", "W", "N*m", "W/K", "V/m"].includes(unit) || size < 3000) return [pretty, 1, 0];
  return size < 3e6 ? [`k${pretty}`, 1e3, 0] : [`M${pretty}`, 1e6, 0];
}

// As the service reads it back.
export function typed(value, unit) {
  if (value == null) return "";
  const [label, scale, zero] = prefixed(unit, Math.abs(value));
  return `${+((value - zero) / scale).toPrecision(5)} ${{ t: "tonnes", "°": "deg", "°/s": "deg/s" }[label] ?? label}`.trim();
}

// With as many decimals as `size` deserves, so that a changing value keeps its width.
export function digits(value, size = Math.abs(value)) {
  const decimals = size > 0 ? Math.min(Math.max(2 - Math.floor(Math.log10(size)), 0), 8) : 0;
  return value.toFixed(decimals).replace(/^-(?=[0.]*$)/, "").replace("-", "−");
}

export function amount(value, unit, size = Math.abs(value)) {
  if (value == null) return "–";
  const [label, scale, zero] = prefixed(unit, size);
  if (!label && Number.isInteger(value)) return String(value);
  return `${digits((value - zero) / scale, zero ? 10 : size / scale)} ${label}`.trim();
}

export function duration(seconds) {
  const [name, size] = [["d", 86400], ["h", 3600], ["min", 60]].find(([, each]) => seconds >= 2 * each) ?? ["s", 1];
  return `${Math.round(seconds / size)} ${name}`;
}

export const percent = (share) => (share < 0.01 ? "< 1 %" : share > 0.99 ? "> 99 %" : `${Math.round(100 * share)} %`);
