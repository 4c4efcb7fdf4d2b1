// The logbook: one timeline of alarms, outages, modes and notes, and the last hours in short.
import { ask, field, select } from "./dialog.js";
import { button, every, h, redraw } from "./dom.js";
import { handlings, headingOf, stateBadge } from "./episodes.js";
import { SIGNS, counted, duration } from "./format.js";
import { api } from "./service.js";
import { dated, epoch, zoneLine } from "./time.js";

const PAGE = 100; // entries, as the service gives them
const KINDS = { "": "Everything", alarm: "Alarms", outage: "Outages", mode: "Modes", limit: "Limits", file: "Device files", note: "Notes" };
const HOURS = { 4: "Last 4 hours", 12: "Last 12 hours", 24: "Last 24 hours", 72: "Last 3 days" };

function item(entry, { withDevice }) {
  const sign = entry.priority && h("span", { class: entry.priority }, `${SIGNS[entry.priority]} `);
  const differs = entry.priority && entry.at && Math.abs(epoch(entry.at) - epoch(entry.time)) >= 1;
  const remarks = [differs && `it happened at ${dated(entry.at)}`, !entry.priority && entry.who].filter(Boolean).map((each) => ` · ${each}`);
  const subject = withDevice && h("strong", {}, `${entry.device || "site"}: `);
  const said = h("span", {}, sign, subject, entry.text, entry.comment && [" ", h("q", {}, entry.comment)], h("span", { class: "quiet" }, remarks));
  return h("li", {}, h("time", { class: "quiet" }, dated(entry.time)), said);
}

function askNote(device) {
  const note = field("Note", h("textarea", { name: "text", rows: 5, required: true, maxlength: 2000 }));
  ask(`Note on ${device || "the whole site"}`, note, "Add", (form, write) => write("logbook", { ...form, device: device || null }));
}

// `filters` is a form whose values are the query. A device's own page has none.
export function timelinePanel({ shared, signal, id }, { filters, onEntries } = {}) {
  const list = h("ul", { class: id ? "log scroll" : "log", tabindex: 0, "aria-label": "Logbook" });
  const query = () => (filters ? Object.fromEntries(new FormData(filters)) : { device: id });
  const [older, add] = [button("Older", "older", () => load(entries.at(-1).cursor), { hidden: true }), button("Add a note", "note", () => askNote(query().device))];
  let [entries, shownFor] = [[], null];

  async function load(before) {
    const asked = JSON.stringify(query());
    const page = await api("timeline", { ...query(), before });
    if (asked !== JSON.stringify(query()) || (before && before !== entries.at(-1)?.cursor)) return;
    const joint = asked === shownFor ? entries.findIndex((entry) => entry.cursor === (before ?? page.at(-1)?.cursor)) : -1;
    entries = before ? [...entries, ...page] : [...page, ...(joint < 0 ? [] : entries.slice(joint + 1))];
    if (before || joint < 0) older.hidden = page.length < PAGE;
    shownFor = asked;
    const none = h("li", { class: "quiet" }, "Nothing.");
    redraw(list, entries.map((entry) => entry.cursor), () => (entries.length ? entries.map((entry) => item(entry, { withDevice: !id })) : none));
    onEntries?.(entries);
  }

  filters?.addEventListener("input", () => load().catch(console.warn));
  every(1500, signal, () => {
    add.hidden = shared.role !== "operator";
    return load();
  });
  return h("section", { class: "panel stack" }, h("div", { class: "row spread" }, h("h2", {}, id ? "Logbook" : "Timeline"), filters, add), list, older);
}

const isEventful = (recap) => recap.alarms.length || recap.gaps || recap.entries.length || (recap.status && recap.status !== "normal");

function recapOf(recap) {
  const alarm = (each) => {
    const facts = [each.count > 1 && `${each.count} times`, `at ${dated(each.peak_time ?? each.worst_at ?? each.raised)}`].filter(Boolean).join(", ");
    const [what] = each.text.split(/(?<=\.) /);
    return h("li", { class: each.priority }, h("div", { class: "row" }, h("strong", {}, headingOf([each])), stateBadge(each)), h("p", {}, `${what} `, h("span", { class: "quiet" }, facts)), handlings([each]));
  };
  return [
    h("h3", {}, recap.device || "The service and the site", recap.status && h("span", { class: "quiet" }, ` · now ${recap.status === "alarm" ? "in alarm" : recap.status}`)),
    h("ul", { class: "calls" }, recap.alarms.map(alarm)),
    recap.gaps > 0 && h("p", {}, `No samples for ${duration(recap.gap_seconds)}, in ${counted(recap.gaps, "gap")}.`),
    h("ul", { class: "log" }, recap.entries.map((entry) => item(entry, { withDevice: false }))),
    recap.earlier_entries > 0 && h("p", {}, h("strong", {}, `${recap.earlier_entries} more: see the timeline below.`)),
  ];
}

function recapPanel(signal, onDevices) {
  const [body, hours] = [h("div", { class: "recap" }), select(HOURS, "12", { "aria-label": "Hours to sum up", onchange: () => load() })];
  async function load() {
    const recaps = await api("recap", { hours: hours.value });
    const quiet = recaps.filter((each) => each.device && !isEventful(each)).map((each) => each.device);
    const nothing = quiet.length > 0 && h("p", { class: "quiet" }, `Nothing to report of ${quiet.join(", ")}.`);
    redraw(body, recaps, () => [recaps.filter(isEventful).map((each) => h("div", {}, recapOf(each))), nothing]);
    onDevices(recaps.map((each) => each.device).filter(Boolean).sort());
  }
  every(3000, signal, load);
  return h("section", { class: "panel stack" }, h("div", { class: "row spread" }, h("h2", {}, "In short"), hours), body);
}

export function logbookPage({ shared, signal }) {
  const devices = select({ "": "All devices" }, "", { name: "device", "aria-label": "Device" });
  const search = h("input", { name: "search", type: "search", maxlength: 100, placeholder: "Search", "aria-label": "Search" });
  const filters = h("form", { class: "row", onsubmit: (event) => event.preventDefault() }, devices, select(KINDS, "", { name: "kind", "aria-label": "Kind" }), search);
  const onDevices = (names) => devices.length === 1 && devices.append(...names.map((name) => h("option", {}, name)));
  const key = h("p", { class: "quiet" }, zoneLine());
  return h("div", { class: "stack" }, h("h1", {}, "Logbook"), recapPanel(signal, onDevices), timelinePanel({ shared, signal }, { filters }), key);
}
