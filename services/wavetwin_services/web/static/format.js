// Numbers and names as people read them, in the units that were chosen.
import { preferred } from "./preferences.js";

export const SIGNS = { critical: "◆", warning: "▲", advisory: "●" };
export const BAND = "± is two standard deviations: the truth lies within it about 19 times in 20.";

export const words = (name) => name.replaceAll("_", " ").replace(/^pto /, "PTO ");
export const title = (name) => words(name).replace(/^./, (letter) => letter.toUpperCase());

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

// As the service reads it back, in the unit that suits this `size`.
export function typed(value, unit, size) {
  if (value == null) return "";
  const [label, scale, zero] = prefixed(unit, size);
  return `${+((value - zero) / scale).toPrecision(5)} ${label}`.trim();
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

export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
export const percent = (share) => (share < 0.01 ? "< 1 %" : share > 0.99 ? "> 99 %" : `${Math.round(100 * share)} %`);
