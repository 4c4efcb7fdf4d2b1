// Parking and maintenance: setting them, showing them and calling them off.
import { ask, choice, reason, text } from "./dialog.js";
import { button, h } from "./dom.js";
import { title, words } from "./format.js";
import { zoneName } from "./preferences.js";
import { epoch, fromField, iso, now, stamp } from "./time.js";

const MODES = { maintenance: "Maintenance", parked: "Parked" };

function muted(device, mode) {
  if (mode === "maintenance") return "Only channels and the watch circle still alarm.";
  const kinds = device.muted_when_parked.map(words);
  return kinds.length ? `No alarm is raised for: ${kinds.join(", ")}, or a sensor that stands still.` : "Every alarm is still raised.";
}

export function askMode(device) {
  const effect = h("p", { class: "quiet" }, muted(device, "maintenance"));
  const fields = [
    choice("Mode", "mode", MODES),
    effect,
    text(`From, by the clock of ${zoneName()}; empty for now`, "start", { type: "datetime-local" }),
    text("For how many hours", "hours", { type: "number", value: 2, min: 0.01, max: 366 * 24, step: "any", required: true }),
    reason(),
  ];
  const form = ask(`Mode of ${device.id}`, fields, "Set mode", ({ mode, start, hours, comment }, write) =>
    write(`devices/${device.id}/mode`, { mode, seconds: 3600 * hours, start: start ? iso(fromField(start)) : null, comment }),
  );
  form.elements.mode.addEventListener("change", ({ target }) => (effect.textContent = muted(device, target.value)));
}

export function modeNotes(device, mayAct) {
  return device.mode_plans.toSorted((a, b) => b.in_force - a.in_force).map((plan) => {
    const hasBegun = plan.in_force || epoch(plan.start) <= now();
    const verb = hasBegun ? `End ${plan.mode === "parked" ? "parking" : plan.mode}` : "Call off";
    const resumes = device.mode_plans.every((other) => !other.in_force || other.end < plan.end);
    const when = plan.in_force ? "" : !hasBegun ? ` is planned from ${stamp(plan.start)}` : resumes ? " again afterwards," : " is overridden, and was set";
    const summary = `${title(plan.mode)}${when} until ${stamp(plan.end)}.`;
    const end = () => ask(`${verb}?`, [h("p", {}, summary), reason()], verb, (form, write) => write(`devices/${device.id}/mode-plans/${plan.id}/end`, form));
    const said = h("span", {}, h("strong", {}, `${summary} `), plan.comment && [h("q", {}, plan.comment), " · "], plan.who);
    return h("div", { class: "mode row spread" }, said, mayAct && button(verb, `plan ${plan.id}`, end), plan.in_force && h("small", {}, muted(device, plan.mode)));
  });
}
