// A device's drawing at one moment: judged by the limits of that moment, with its most loaded line marked.
import { h } from "./dom.js";
import { amount, words } from "./format.js";
import { schematic } from "./schematic.js";
import { epoch } from "./time.js";

function mostLoaded(loads, limits, at) {
  const own = limits.filter((limit) => limit.side === "above" && loads.has(limit.quantity) && at(limit.quantity) != null);
  return own.toSorted((a, b) => at(b.quantity) / b.limit - at(a.quantity) / a.limit)[0];
}

export function drawing(source) {
  const [{ svg, move }, caption] = [schematic(source), h("p", { class: "caption" })];
  const loads = new Set([...svg.querySelectorAll("[data-load]")].map((element) => element.dataset.load));
  const labels = [...svg.querySelectorAll("[data-value]")];
  return {
    elements: [svg, loads.size > 1 && caption],
    // `events` may be of any time.
    show(values, elapsed, device, history, events) {
      const { moment, at } = values;
      const limits = history.limits.filter((limit) => limit.start <= moment && moment <= limit.end);
      move(values, elapsed, { ...device, limits, events: events.filter((each) => !each.end || epoch(each.end) > moment) });
      // The history may hold estimates that the state, fetched a moment before it, did not.
      const most = loads.size > 1 && mostLoaded(loads, limits.filter((limit) => limit.quantity in device.estimates), at);
      for (const label of labels) label.classList.toggle("most-loaded", label.dataset.value === most?.quantity);
      const name = most?.quantity;
      const share = name && `${Math.round((100 * at(name)) / most.limit)} % of its limit`;
      caption.textContent = name ? `Most loaded: ${words(name)}, ${amount(at(name), device.estimates[name].unit, values.size(name))}, ${share}` : "Most loaded: not known";
    },
  };
}
