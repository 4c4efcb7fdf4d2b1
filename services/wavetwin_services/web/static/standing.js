// How a device stands, as its card and its own page both show it.
import { button, h } from "./dom.js";
import { SIGNS, amount, duration, percent, title, words } from "./format.js";
import { epoch, now, stamp } from "./time.js";

const NEAR = 0.85; // of the way to a limit
const STATUSES = {
  normal: ["quiet", "✓ Normal"],
  unwatched: ["warning", "▲ Not fully watched"],
  parked: ["planned", "■ Parked"],
  maintenance: ["planned", "■ Maintenance"],
  alarm: ["warning", "▲ In alarm"],
  failed: ["critical", "◆ Machine failure"],
  unknown: ["warning", "▲ Unknown"],
};

// Without the service, the last word of it says nothing of the present.
export const asKnown = (device, isLost) => (isLost ? { ...device, status: "lost", link: { ...device.link, state: "unknown", stale: true } } : device);

export function staleNote(device) {
  if (!device.time) return "▲ No samples yet.";
  const since = device.link.heard ? `for ${duration(device.link.quiet_for)}` : "since the service started";
  return `▲ ${device.status === "lost" ? "No contact with the service" : `No samples ${since}`}. What is shown is from ${stamp(device.time)}.`;
}

const usedOf = (device, kind) => device.limits.find((limit) => limit.kind === kind)?.used ?? 0;

// The worst first. Of two limits, that is the one which is furthest passed now.
export function activeAlarms(device, alarms) {
  const own = alarms.filter((alarm) => alarm.device === device.id && alarm.active);
  return own.sort((a, b) => b.urgency - a.urgency || usedOf(device, b.kind) - usedOf(device, a.kind));
}

// Only the service says "normal", and not beside an advisory. The list of alarms may be a moment behind it.
function headline(device, alarms) {
  const [first] = device.status === "maintenance" ? [] : activeAlarms(device, alarms); // what is left is muted
  const worst = first?.priority === "advisory" && device.status !== "normal" ? undefined : first;
  if (device.status === "lost") return ["critical", `◆ No contact${worst ? `, after ${words(worst.kind)}` : ""}`];
  const exceeded = device.link.stale || usedOf(device, worst?.kind) >= 1 ? undefined : device.limits.find((limit) => limit.used >= 1);
  const also = exceeded ? `; ${words(exceeded.kind)} exceeded` : "";
  if (worst) return [worst.priority, `${SIGNS[worst.priority]} ${title(worst.kind)}${also}`];
  if (exceeded && device.status === "normal") return [exceeded.priority, `${SIGNS[exceeded.priority]} ${title(exceeded.kind)} exceeded`];
  return STATUSES[device.status] ?? STATUSES.unknown;
}

export function status(device, alarms) {
  const [level, text] = headline(device, alarms);
  return h("span", { class: `status ${level}` }, text);
}

export function unwatchedNotes(device) {
  const limits = new Map();
  for (const [kind, reason] of Object.entries(device.unwatched)) limits.set(reason, [...(limits.get(reason) ?? []), words(kind)]);
  return [...limits].map(([reason, kinds]) => h("p", { class: "unwatched" }, `▲ Not watched, because ${reason}: ${kinds.join(", ")}.`));
}

export function figures(device) {
  const { link, sea_state: sea } = device;
  const behind = device.time ? now() - epoch(device.time) : 0;
  const backlog = link.spooled > 500 || device.catching_up ? ", backlog" : "";
  const modelled = Object.values(device.estimates).some((each) => !each.channel);
  const pairs = {
    Link: link.state === "live" && link.stale ? "Quiet" : title(link.state) + (!link.stale && behind > 120 ? `, data ${duration(behind)} old` : backlog),
    ...(modelled && { "Power, 1 min": amount(device.mean_power, "W"), Hm0: amount(sea?.hm0, "m"), Te: amount(sea?.te, "s", 10), Tp: amount(sea?.tp, "s", 10) }),
  };
  return h("dl", { class: "figures" }, Object.entries(pairs).map(([name, value]) => h("div", {}, h("dt", {}, name), h("dd", {}, value))));
}

function marginCells(limit, isInAlarm) {
  if (!limit.watched) return [h("td", { class: "warning", colspan: 2 }, "not watched"), h("td")];
  const [isPassed, fill] = [limit.used >= 1, h("div")];
  const level = isPassed ? limit.priority : limit.used >= NEAR && limit.priority !== "advisory" ? "warning" : "quiet";
  fill.style.width = `${100 * Math.min(Math.max(1 - (limit.used ?? 1), 0), 1)}%`;
  const peak = amount(limit.normal + limit.used * (limit.limit - limit.normal), limit.unit, Math.abs(limit.limit));
  const margin = limit.used == null ? "–" : isPassed ? `${SIGNS[limit.priority]} ${peak}` : `${Math.round(100 * Math.min(1 - limit.used, 1))} %`;
  const remark = isPassed ? "exceeded" : isInAlarm && "still in alarm";
  const risk = !limit.forecast ? "" : limit.risk == null ? "–" : `${limit.risk >= 0.5 ? "▲ " : ""}${percent(limit.risk)}`;
  return [
    h("td", { class: level }, h("div", { class: "bar" }, fill)),
    h("td", { class: level }, margin, remark && h("small", {}, remark)),
    h("td", { class: limit.risk >= 0.5 ? "warning" : "quiet" }, risk),
  ];
}

// With `change`, each limit's name is a button that calls it.
export function limits(device, alarms, change) {
  const row = (limit) => {
    const name = change ? button(title(limit.kind), limit.kind, () => change(limit), { "aria-label": `Change ${words(limit.kind)}` }) : title(limit.kind);
    const level = `${{ above: "over", below: "under", either: "beyond ±" }[limit.side]} ${amount(limit.limit, limit.unit)}${limit.default ? ", default" : ""}`;
    const isInAlarm = activeAlarms(device, alarms).some((alarm) => alarm.kind === limit.kind && alarm.priority === limit.priority);
    return h("tr", {}, h("td", {}, name, h("small", { class: "quiet" }, level)), marginCells(limit, isInAlarm));
  };
  const head = h("tr", {}, h("th", {}, "Limit"), h("th", { colspan: 2 }, "Least margin in 1\u00a0min"), h("th", {}, "Risk in 20\u00a0min"));
  return h("table", { class: "limits" }, device.limits.length > 0 && head, device.limits.map(row));
}
