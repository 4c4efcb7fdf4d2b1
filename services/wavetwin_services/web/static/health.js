// A device's tables: its channels, its sensors, its link and its fatigue.
import { h } from "./dom.js";
import { amount, duration, title } from "./format.js";

const row = (name, value, kind = "quiet") => h("tr", {}, h("td", {}, name), h("td", { class: kind }, value));
const equivalentLoad = (load, device) => amount(load.equivalent_load, device.estimates[load.quantity]?.unit ?? "N");
const lifeUsed = (load) => `${(100 * load.damage).toPrecision(2)} %`;

function fatigueTable(device) {
  const cells = (load) => [
    duration(load.seconds),
    load.seconds ? equivalentLoad(load, device) : "–",
    load.seconds && load.damage != null ? lifeUsed(load) : "–",
  ];
  const line = (load) => h("tr", {}, h("td", {}, title(load.quantity)), cells(load).map((cell) => h("td", { class: "quiet" }, cell)));
  const heading = h("tr", {}, ["Fatigue", "Over", "Once a second", "Life used"].map((name) => h("th", {}, name)));
  return h("table", { class: "fatigue" }, heading, device.fatigue_loads.map(line));
}

function sensorRow(device, name, { fault, setup_error: error, setup_learned: learned }) {
  const estimate = device.estimates[name];
  const told = (...words) => words.filter(Boolean).join("; ");
  if (fault || error) return row(title(name), `▲ ${told(fault, error, learned)}`, "warning");
  if (estimate?.channel) return row(title(name), amount(estimate.value, estimate.unit), "");
  return row(title(name), told(device.link.stale || device.mode === "maintenance" ? "? not checked" : "✓ good", learned));
}

export function health(device) {
  const { link } = device;
  const several = device.fatigue_loads.length > 1;
  const fatigue = several ? null : device.fatigue;
  const rows = [
    ...Object.entries(device.sensors).map(([name, sensor]) => sensorRow(device, name, sensor)),
    ...Object.entries(link.problems).map(([name, problem]) => row(name, `▲ ${problem}`, "warning")),
    link.spooled != null && row("Waiting on board", `${link.spooled} samples`),
    link.dropped > 0 && row("Lost to a full spool", `▲ ${link.dropped} samples`, "warning"),
    link.clock_offset != null && row("Clock ahead by", amount(link.clock_offset, "s", 10)),
    fatigue && row(`Fatigue over ${duration(fatigue.seconds)}`, `${equivalentLoad(fatigue, device)} once a second`),
    fatigue?.damage != null && row("Life used", lifeUsed(fatigue)),
  ];
  return h("div", { class: "stack" }, h("table", {}, rows), several && fatigueTable(device));
}
