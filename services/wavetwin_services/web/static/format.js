// Numbers, names and times as people read them. Times are UTC, as in the logs.

export const SIGNS = { critical: "◆", warning: "▲", advisory: "●" };
export const RANKS = { critical: 3, warning: 2, advisory: 1 };

export const words = (name) => name.replaceAll("_", " ").replace(/^pto /, "PTO ");
export const title = (name) => words(name).replace(/^./, (letter) => letter.toUpperCase());
export const iso = (seconds) => new Date(seconds * 1000).toISOString();
export const epoch = (text) => Date.parse(text) / 1000;
export const clock = (text) => text.slice(11, 19);
export const dated = (text) => (text.startsWith(iso(Date.now() / 1000).slice(0, 10)) ? "" : `${text.slice(0, 10)} `) + clock(text);

export function prefixed(unit, size) {
  const pretty = unit === "1" ? "" : unit.replaceAll("*", " ").replace("^2", "²").replace("^3", "³");
  if (!["N", "Pa", "W", "N*m"].includes(unit) || size < 3000) return [pretty, 1];
  return size < 3e6 ? [`k${pretty}`, 1e3] : [`M${pretty}`, 1e6];
}

// With as many decimals as `size` deserves, so that a changing value keeps its width.
export function digits(value, size = Math.abs(value)) {
  const decimals = size > 0 ? Math.min(Math.max(2 - Math.floor(Math.log10(size)), 0), 8) : 0;
  return value.toFixed(decimals).replace(/^-(?=[0.]*$)/, "").replace("-", "−");
}

export function amount(value, unit, size = Math.abs(value)) {
  if (value == null) return "–";
  const [label, scale] = prefixed(unit, size);
  return `${digits(value / scale, size / scale)} ${label}`.trim();
}

export function duration(seconds) {
  const [name, size] = [["d", 86400], ["h", 3600], ["min", 60]].find(([, each]) => seconds >= 2 * each) ?? ["s", 1];
  return `${Math.round(seconds / size)} ${name}`;
}

export const percent = (share) => (share < 0.01 ? "< 1 %" : share > 0.99 ? "> 99 %" : `${Math.round(100 * share)} %`);
