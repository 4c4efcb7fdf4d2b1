// Moves a kind's SVG drawing. Its elements say what moves them, as pairs of a quantity and a gain:
//   data-shift   down by the sum of the pairs     data-reach   the same, for a line's second end
//   data-turn    by that many radians             data-spin    at that many radians a second
//   data-value   shows a quantity                 data-load    colour and width by how near a quantity is to its limits
//   data-slide   right by the sum of the pairs    data-move    by a quantity, times a gain right and a gain down
//   data-ends    a line between two data-point    data-needs   hidden while a quantity is unknown
//   data-line    looks parted while the mooring line of that name is
import { amount } from "./format.js";
import { epoch } from "./time.js";

const STILL = matchMedia("(prefers-reduced-motion: reduce)");
const FARTHEST_SLIDE = 100; // pixels, so that a body which is adrift stays in view

function usage(value, limit) {
  return ((limit.side === "either" ? Math.abs(value) : value) - limit.normal) / (limit.limit - limit.normal);
}

function strain(element, value, limits) {
  // An unknown load must look neither safe nor slack.
  if (value == null) return Object.assign(element.style, { color: "var(--quiet)", strokeWidth: 1, strokeDasharray: "1 4" });
  const [low, high] = [true, false].map((below) =>
    Math.max(0, ...limits.filter((limit) => (limit.side === "below") === below).map((limit) => usage(value, limit))),
  );
  const used = Math.max(low, high);
  element.style.color = used >= 1 ? "var(--critical)" : `color-mix(in oklab, var(--warning) ${100 * used ** 2}%, var(--estimate))`;
  element.style.strokeWidth = 2 + 5 * Math.min(high, 1.2);
  element.style.strokeDasharray = low >= 1 ? "3 6" : "";
}

function join(line, points) {
  const own = line.getCTM()?.inverse();
  for (const [index, point] of own ? points.entries() : []) {
    const { e, f } = own.multiply(point.getCTM());
    line.setAttribute(`x${index + 1}`, e);
    line.setAttribute(`y${index + 1}`, f);
  }
}

export function schematic(source) {
  const svg = new DOMParser().parseFromString(source, "text/html").querySelector("svg");
  const all = (name) => [...svg.querySelectorAll(`[data-${name}]`)].map((element) => [element, element.dataset[name]]);
  const ends = new Map(all("reach").map(([line]) => [line, Number(line.getAttribute("y2"))]));
  const angles = new Map();
  const points = new Map(all("point").map(([element, name]) => [name, element]));

  // `at` gives a quantity now; `mean` and `size`, its mean and its largest over the span that is shown.
  // `device` is its latest state: before the first sample that has no units.
  function move({ at, mean, size, moment }, elapsed, device) {
    const sum = (pairs, read) =>
      pairs.split(" ").reduce((total, name, index, parts) => (index % 2 ? total : total + (read(name) ?? 0) * parts[index + 1]), 0);
    // About the mean where a quantity rides the tide, so that the drawing stays in its frame.
    const swing = (name) => at(name) == null ? 0 : at(name) - (device.limits.some((limit) => limit.quantity === name) ? 0 : mean(name));
    for (const [element, pairs] of all("shift")) element.setAttribute("transform", `translate(0 ${sum(pairs, swing)})`);
    for (const [element, pairs] of all("slide")) element.setAttribute("transform", `translate(${FARTHEST_SLIDE * Math.tanh(sum(pairs, swing) / FARTHEST_SLIDE)})`);
    for (const [element, motion] of all("move")) {
      const [name, ...gains] = motion.split(" ");
      element.setAttribute("transform", `translate(${gains.map((gain) => gain * (at(name) ?? 0))})`);
    }
    for (const [line, pairs] of all("reach")) line.setAttribute("y2", ends.get(line) + sum(pairs, swing));
    for (const [element, pairs] of all("turn")) angles.set(element, sum(pairs, at));
    for (const [element, pairs] of all("spin")) angles.set(element, (angles.get(element) ?? 0) + sum(pairs, at) * elapsed * !STILL.matches);
    for (const [element, angle] of angles) element.setAttribute("transform", `rotate(${((angle * 180) / Math.PI) % 360})`);
    for (const [line, names] of all("ends")) join(line, names.split(" ").map((name) => points.get(name)));
    for (const [element, name] of all("needs")) element.style.visibility = at(name) == null ? "hidden" : "";
    for (const [element, name] of all("value")) element.textContent = amount(at(name), device.estimates[name]?.unit ?? "", size(name));
    for (const [element, name] of all("load")) strain(element, at(name), device.limits.filter((limit) => limit.quantity === name));
    const parted = device.events.filter((each) => each.kind === "wire_parted" && !each.withdrawn && epoch(each.start) <= moment).flatMap((each) => each.parts);
    for (const [element, name] of all("line")) {
      if (element.classList.toggle("parted", parted.includes(name)) && element.dataset.value) element.textContent = "◆ parted";
    }
  }
  return { svg, move };
}
