// A device's plots over the span on show, and its list of events.
import { button, h } from "./dom.js";
import { amount, title, words } from "./format.js";
import { plot } from "./plots.js";
import { go } from "./spans.js";
import { dated, epoch } from "./time.js";

const LARGE = 2; // plots at the top, of what matters most

export function eventTable(events, device) {
  if (!events.length) return h("span", { class: "quiet" }, "None.");
  const row = (event) => {
    const quantity = event.kind === "parameter_drift" ? event.sensor : device.event_quantities[event.kind];
    const name = [title(event.kind), words(event.sensor), event.late && "(late)", event.withdrawn && "(withdrawn)"].filter(Boolean).join(" ");
    const moment = (quantity && event.peak_time) || event.start;
    const peak = quantity ? amount(event.peak, device.estimates[quantity]?.unit ?? "") : words(event.detail);
    const open = button(name, event.start + name, () => go({ play: epoch(moment) }));
    return h("tr", {}, h("td", { class: "quiet" }, dated(moment)), h("td", {}, open), h("td", {}, peak));
  };
  return h("table", {}, h("tr", {}, ["Peak or start", "Event", ""].map((name) => h("th", {}, name))), events.map(row));
}

// One of the machine or of the twin is marked on the plots of its parts, or else on the first.
function isAbout(event, name, device) {
  if (event.sensor || event.peak != null) return name === (event.sensor || device.event_quantities[event.kind]);
  const own = device.main_quantities.filter((each) => event.parts.some((part) => each.startsWith(`${part}_`)));
  return (own.length ? own : device.main_quantities.slice(0, 1)).includes(name);
}

// `marks` gives the events and the logbook's entries.
export function plotStack({ signal, marks, onZoomOut }) {
  const folded = (summary, open) => h("details", { hidden: true, open }, h("summary", {}, summary));
  const [motion, channels, others, learned] = [h("div"), folded("Channels", true), folded("Other quantities"), folded("Learned while running")];
  const plots = new Map();

  function groupOf(name, device) {
    const [{ learned: isLearned, channel }, rank] = [device.estimates[name], device.main_quantities.indexOf(name)];
    if (isLearned) return learned;
    if (rank < 0) return channel && !/^station_(north|east)$/.test(name) ? channels : others;
    return channel && rank >= LARGE ? channels : motion;
  }

  function add(name, device) {
    const own = () => ({ ...marks(), events: marks().events.filter((each) => !each.withdrawn && isAbout(each, name, device)) });
    const size = device.main_quantities.slice(0, LARGE).includes(name) ? "large" : "small";
    plots.set(name, plot(name, device.estimates[name].unit, { signal, size, marks: own, onZoomOut }));
    const [group, order] = [groupOf(name, device), new Set([...device.main_quantities, ...Object.keys(device.estimates)])];
    group.append(...[...order].filter((each) => plots.has(each) && groupOf(each, device) === group).map((each) => plots.get(each).element));
    group.hidden = false;
  }

  return {
    element: h("div", {}, motion, channels, others, learned),
    show(device, history) {
      for (const [name, { value }] of Object.entries(device.estimates)) {
        // What is empty now, as after a failure, still has a past to show.
        if (!plots.has(name) && (value != null || history.series[name])) add(name, device);
        plots.get(name)?.show(history);
      }
    },
    point(values) {
      for (const each of plots.values()) each.point(values);
    },
  };
}
