// The fleet page, and the parts of a device's card that its own page shows too.
import { api, every, h, redraw } from "./dom.js";
import { RANKS, SIGNS, amount, dated, duration, epoch, percent, title, words } from "./format.js";

const STALE = 5; // s

export const isStale = (device) => device.link.state !== "live" || device.link.quiet_for > STALE;

export function staleNote(device) {
  if (!device.time) return "▲ No samples yet.";
  return `▲ No samples for ${duration(device.link.quiet_for)}. What is shown is from ${dated(device.time)} UTC.`;
}

// A broken machine comes before what it leads to.
function worst(device, alarms) {
  const own = alarms.filter((alarm) => alarm.device === device.id && alarm.active && alarm.priority !== "advisory");
  return own.find((alarm) => device.failures.includes(alarm.kind) && alarm.priority === own[0].priority) ?? own[0];
}

// Only the service says "normal". The list of alarms may be a moment behind it.
export function status(device, alarms) {
  const alarm = worst(device, alarms);
  if (alarm) return h("span", { class: `status ${alarm.priority}` }, `${SIGNS[alarm.priority]} ${title(alarm.kind)}`);
  const [level, text] = {
    normal: ["quiet", "✓ Normal"],
    unwatched: ["warning", "▲ Not fully watched"],
    alarm: ["warning", "▲ In alarm"],
    failed: ["critical", "◆ Machine failure"],
  }[device.status] ?? ["quiet", "? Unknown"];
  return h("span", { class: `status ${level}` }, text);
}

export function unwatchedNotes(device) {
  const limits = new Map();
  for (const [kind, reason] of Object.entries(device.unwatched)) limits.set(reason, [...(limits.get(reason) ?? []), words(kind)]);
  return [...limits].map(([reason, kinds]) => h("p", { class: "unwatched" }, `▲ Not watched, because ${reason}: ${kinds.join(", ")}.`));
}

export function figures(device) {
  const { link, sea_state: sea } = device;
  const behind = device.time ? Date.now() / 1000 - epoch(device.time) : 0;
  const backlog = link.spooled > 500 || device.catching_up ? ", backlog" : "";
  const pairs = {
    Link: title(link.state) + (!isStale(device) && behind > 120 ? `, data ${duration(behind)} old` : backlog),
    "Power, 1 min": amount(device.mean_power, "W"),
    Hm0: amount(sea?.hm0, "m"),
    Te: amount(sea?.te, "s", 10),
    Tp: amount(sea?.tp, "s", 10),
  };
  return h("dl", { class: "figures" }, Object.entries(pairs).map(([name, value]) => h("div", {}, h("dt", {}, name), h("dd", {}, value))));
}

export function limits(device) {
  const row = (limit) => {
    if (!limit.watched) return h("tr", {}, h("td", {}, title(limit.kind)), h("td"), h("td", { class: "warning" }, "not watched"), h("td"));
    const level = limit.used >= 1 ? limit.priority : limit.used >= 0.85 && limit.priority !== "advisory" ? "warning" : "quiet";
    const fill = h("div");
    fill.style.width = `${100 * Math.min(Math.max(limit.used, 0), 1)}%`;
    const margin = limit.used == null ? "–" : limit.used >= 1 ? `${SIGNS[limit.priority]} passed` : `${Math.round(100 * Math.min(1 - limit.used, 1))} %`;
    const risk = !limit.forecast ? "" : limit.risk == null ? "–" : `${limit.risk >= 0.5 ? "▲ " : ""}${percent(limit.risk)}`;
    return h(
      "tr",
      {},
      h("td", {}, title(limit.kind)),
      h("td", { class: level }, h("div", { class: "bar" }, fill)),
      h("td", { class: level }, margin),
      h("td", { class: limit.risk >= 0.5 ? "warning" : "quiet" }, risk),
    );
  };
  const head = h("tr", {}, ["Limit", "Last minute", "Margin", "Risk in 20\u00a0min"].map((name) => h("th", {}, name)));
  return h("table", { class: "limits" }, head, device.limits.map(row));
}

function card(device, alarms) {
  const name = h("h1", {}, h("a", { href: `#/device/${device.id}`, "data-key": device.id }, device.id));
  return h(
    "section",
    { class: `panel stack ${isStale(device) ? "stale" : ""}` },
    h("div", { class: "row spread" }, name, status(device, alarms)),
    h("p", { class: "stale-note" }, staleNote(device)),
    unwatchedNotes(device),
    h("div", { class: "stack live" }, figures(device), limits(device)),
  );
}

export function fleetPage({ shared, signal }) {
  const fleet = h("div", { class: "fleet" });
  every(1000, signal, async () => {
    const rank = (device) => RANKS[worst(device, shared.alarms)?.priority] ?? (device.status === "normal" ? 0 : 1);
    const devices = (await api("devices")).sort((a, b) => rank(b) - rank(a));
    if (!fleet.matches(":active")) redraw(fleet, devices, () => devices.map((device) => card(device, shared.alarms)));
  });
  return fleet;
}
