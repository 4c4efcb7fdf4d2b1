// Changing a limit. A bare number is in the unit on show, and nothing changes until the result has been read.
import { ask, choice, reason, text } from "./dialog.js";
import { h } from "./dom.js";
import { prefixed, typed, words } from "./format.js";

const PRIORITIES = { critical: "Critical", warning: "Warning", advisory: "Advisory" };

export function askLimit(device, limit) {
  const size = Math.abs(limit.limit);
  const [[unit], level] = [prefixed(limit.unit, size), (value) => typed(value, limit.unit, size)];
  const before = { critical: level(limit.limit), warning: level(limit.warning), delay: `${limit.delay} s` };
  const inUnit = unit && `, in ${unit}`;
  const fields = [
    text(`Limit: ${words(limit.quantity)} ${limit.side === "either" ? "beyond ±" : limit.side}${inUnit}`, "critical", { value: before.critical, required: true }),
    choice("Priority", "priority", PRIORITIES, limit.priority),
    text(`Warning level of a critical one${inUnit}`, "warning", { value: before.warning }),
    text("Delay, in s", "delay", { value: before.delay }),
    reason(),
  ];

  function send({ priority, comment, ...levels }, write, more) {
    const withUnit = (name, value) => (Number.isFinite(Number(value)) ? `${value} ${name === "delay" ? "s" : unit}`.trim() : value);
    const changed = Object.entries(levels).filter(([name, value]) => value !== before[name]);
    const body = Object.fromEntries(changed.map(([name, value]) => [name, value ? withUnit(name, value.replace("−", "-")) : null]));
    return write(`devices/${device.id}/limits/${limit.kind}`, { ...body, priority, comment, ...more });
  }

  async function review(form, write) {
    const result = await send(form, write, { dry_run: true });
    const moves = result.warning !== limit.warning && form.warning === before.warning;
    const warning = result.warning == null ? "There will be no warning level." : `The warning level will be ${level(result.warning)}${moves ? ": it moves with the limit" : ""}.`;
    return [
      h("p", {}, h("strong", {}, `The limit will be ${level(result.limit)}. `), h(moves ? "strong" : "span", {}, warning)),
      h("p", { class: "quiet" }, result.changes.join(" ") || "Nothing changes."),
    ];
  }

  ask(`Change ${words(limit.kind)} on ${device.id}`, fields, "Change limit", send, review);
}
