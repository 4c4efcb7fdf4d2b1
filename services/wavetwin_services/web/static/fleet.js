// The fleet page, and the parts of a device's card that its own page shows too.
import { api, every, h, redraw } from "./dom.js";
import { RANKS, SIGNS, amount, dated, duration, epoch, percent, title, words, zone } from "./format.js";
import { modeNotes } from "./operations.js";

export function staleNote(device) {
  if (!device.time) return "▲ No samples yet.";
  const since = device.link.heard ? `for ${duration(device.link.quiet_for)}` : "since the service started";
  return `▲ No samples ${since}. What is shown is from ${dated(device.time)} ${zone()}.`;
}

// A broken machine comes before what it leads to.
function worst(device, alarms) {
  if (device.status === "maintenance") return undefined; // what is left is muted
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
    parked: ["planned", "■ Parked"],
    maintenance: ["planned", "■ Maintenance"],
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
  const modelled = Object.values(device.estimates).some((each) => !each.channel);
  const pairs = {
    Link: title(link.state) + (!link.stale && behind > 120 ? `, data ${duration(behind)} old` : backlog),
    ...(modelled && { "Power, 1 min": amount(device.mean_power, "W"), Hm0: amount(sea?.hm0, "m"), Te: amount(sea?.te, "s", 10), Tp: amount(sea?.tp, "s", 10) }),
  };
  return h("dl", { class: "figures" }, Object.entries(pairs).map(([name, value]) => h("div", {}, h("dt", {}, name), h("dd", {}, value))));
}

// With `change`, each limit's name is a button that calls it.
export function limits(device, change) {
  const name = (limit) => [
    change ? h("button", { type: "button", "data-key": limit.kind, "aria-label": `Change ${words(limit.kind)}`, onclick: () => change(limit) }, title(limit.kind)) : title(limit.kind),
    h("small", { class: "quiet" }, `${{ above: "over", below: "under", either: "beyond ±" }[limit.side]} ${amount(limit.limit, limit.unit)}${limit.default ? ", default" : ""}`),
  ];
  const row = (limit) => {
    if (!limit.watched) return h("tr", {}, h("td", {}, name(limit)), h("td", { class: "warning", colspan: 2 }, "not watched"), h("td"));
    const level = limit.used >= 1 ? limit.priority : limit.used >= 0.85 && limit.priority !== "advisory" ? "warning" : "quiet";
    const fill = h("div");
    fill.style.width = `${100 * Math.min(Math.max(1 - (limit.used ?? 1), 0), 1)}%`;
    const margin = limit.used == null ? "–" : limit.used >= 1 ? `${SIGNS[limit.priority]} exceeded` : `${Math.round(100 * Math.min(1 - limit.used, 1))} %`;
    const risk = !limit.forecast ? "" : limit.risk == null ? "–" : `${limit.risk >= 0.5 ? "▲ " : ""}${percent(limit.risk)}`;
    return h(
      "tr",
      {},
      h("td", {}, name(limit)),
      h("td", { class: level }, h("div", { class: "bar" }, fill)),
      h("td", { class: level }, margin),
      h("td", { class: limit.risk >= 0.5 ? "warning" : "quiet" }, risk),
    );
  };
  const head = h("tr", {}, h("th", {}, "Limit"), h("th", { colspan: 2 }, "Least margin in 1\u00a0min"), h("th", {}, "Risk in 20\u00a0min"));
  return h("table", { class: "limits" }, device.limits.length > 0 && head, device.limits.map(row));
}

function card(device, alarms) {
  const name = h("h1", {}, h("a", { href: `#/device/${device.id}`, "data-key": device.id }, device.id));
  return h(
    "section",
    { class: `panel stack ${device.link.stale ? "stale" : ""}` },
    h("div", { class: "row spread" }, name, status(device, alarms)),
    h("p", { class: "stale-note" }, staleNote(device)),
    modeNotes(device, false),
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
