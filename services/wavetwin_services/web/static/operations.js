// What an operator sets on a device: its mode and its limits.
import { ask, choice, reason, text } from "./dialog.js";
import { api, h } from "./dom.js";
import { dated, fromField, iso, title, typed, words, zone } from "./format.js";

const MODES = {
  maintenance: "Maintenance: only channels raise alarms",
  parked: "Parked: no power or motion is expected",
};
const PRIORITIES = { critical: "Critical", warning: "Warning", advisory: "Advisory" };
const path = (device) => `devices/${encodeURIComponent(device.id)}`;

export function askMode(device) {
  const fields = [
    choice("Mode", "mode", MODES),
    text(`From, ${zone()}; empty for now`, "start", { type: "datetime-local" }),
    text("For how many hours", "hours", { type: "number", value: 2, min: 0.01, step: "any", required: true }),
    reason(),
  ];
  ask(`Mode of ${device.id}`, fields, "Set mode", ({ mode, start, hours, comment }) =>
    api(`${path(device)}/mode`, { mode, seconds: 3600 * hours, start: start ? iso(fromField(start)) : null, comment }),
  );
}

export function modeNotes(device, mayAct) {
  return device.mode_plans.map((plan) => {
    const verb = plan.in_force ? `End ${plan.mode}` : "Call off";
    const begun = Date.parse(plan.start) <= Date.now();
    const end = () => ask(`${verb}?`, reason(), verb, ({ comment }) => api(`${path(device)}/mode`, { mode: "operating", start: begun ? null : plan.start, comment }));
    const when = `${plan.in_force ? "" : ` is planned from ${dated(plan.start)}`} until ${dated(plan.end)} ${zone()}`;
    const said = h("span", {}, h("strong", {}, `${title(plan.mode)}${when}. `), plan.comment && [h("q", {}, plan.comment), " · "], plan.who);
    return h("p", { class: "mode row spread" }, said, mayAct && h("button", { type: "button", "data-key": plan.start, onclick: end }, verb));
  });
}

export function askLimit(device, limit) {
  const before = { critical: typed(limit.limit, limit.unit), warning: typed(limit.warning, limit.unit), delay: `${limit.delay} s`, priority: limit.priority };
  const fields = [
    text(`Limit: ${words(limit.quantity)} ${limit.side === "either" ? "beyond ±" : limit.side}`, "critical", { value: before.critical, required: true }),
    choice("Priority", "priority", PRIORITIES, limit.priority),
    text("Warning level, for a critical limit", "warning", { value: before.warning }),
    text("Delay", "delay", { value: before.delay }),
    reason(),
  ];
  ask(`Change ${words(limit.kind)} on ${device.id}`, fields, "Change limit", (form) => {
    const changed = Object.entries(form).filter(([name, value]) => value !== before[name]);
    return api(`${path(device)}/limits/${limit.kind}`, { ...Object.fromEntries(changed.map(([name, value]) => [name, value || null])), priority: form.priority });
  });
}
