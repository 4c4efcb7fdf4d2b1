// Where the device has been within its watch circle, north up. It needs no map.
import { amount } from "./format.js";

const HALF = 100; // of the drawing's height

function shape(tag, attributes, content = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = content;
  return element;
}

export function track({ series, time, limits }) {
  const middle = (name, row) => (series[name]?.low?.[row] == null ? null : (series[name].low[row] + series[name].high[row]) / 2);
  const fixes = time.map((_, row) => [middle("station_east", row), middle("station_north", row)]).filter((fix) => !fix.includes(null));
  const radius = limits.findLast((limit) => limit.kind === "watch_circle")?.limit ?? 0;
  const scale = (0.85 * HALF) / Math.max(radius, ...fixes.flat().map(Math.abs), 1);
  const points = fixes.map(([east, north]) => [east * scale, -north * scale]);
  const distance = fixes.length ? Math.hypot(...fixes.at(-1)) : null;
  const said = distance == null ? "no fix" : `${amount(distance, "m")} off station`;
  const svg = shape("svg", { class: "track", viewBox: `${-1.7 * HALF} ${-HALF} ${3.4 * HALF} ${2 * HALF}`, role: "img", "aria-label": `Track: ${said}` });
  svg.append(
    shape("circle", { class: "circle", r: radius * scale }),
    shape("path", { class: "datum", d: `M${-HALF} 0H${HALF}M0 ${-HALF}V${HALF}` }),
    shape("polyline", { points: points.join(" ") }),
    ...points.slice(-1).map(([cx, cy]) => shape("circle", { class: distance > radius ? "here outside" : "here", cx, cy, r: 5 })),
    shape("text", { class: "name", x: -1.68 * HALF, y: 12 - HALF }, "North ↑"),
    shape("text", { class: "name", x: -1.68 * HALF, y: HALF - 4 }, `Radius ${amount(radius, "m")}`),
    shape("text", { x: 1.68 * HALF, y: HALF - 4, "text-anchor": "end", class: "haloed" }, said),
  );
  return svg;
}
