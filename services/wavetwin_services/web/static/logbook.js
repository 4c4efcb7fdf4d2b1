// Notes, modes, changes and acknowledgements, as a page and as a panel of one device.
import { ask, text } from "./dialog.js";
import { api, every, h, redraw } from "./dom.js";
import { dated, zone } from "./format.js";

// One entry of any log. It wraps on a phone, which a table would not.
export const logItem = (time, subject, what, comment, who) =>
  h("li", {}, h("time", { class: "quiet" }, dated(time)), h("span", {}, subject && h("strong", {}, `${subject}: `), what, comment && [" ", h("q", {}, comment)], h("span", { class: "quiet" }, ` · ${who}`)));

export function logbookPanel({ shared, signal, id }, onEntries = () => {}) {
  const list = h("ul", { class: id ? "log scroll" : "log", tabindex: 0, "aria-label": "Logbook" });
  let older = [];
  const query = id ? `device=${encodeURIComponent(id)}` : "";
  const more = h("button", { type: "button", hidden: true, onclick: async () => load(await api(`logbook?${query}&before=${older.at(-1).id}`)) }, "Older");
  const add = () => ask(`Note on ${id ?? "the whole site"}`, text("Note", "text", { required: true, maxlength: 2000 }), "Add", (note) => api("logbook", { ...note, device: id }));
  const button = h("button", { type: "button", onclick: add }, "Add a note");
  function load(page) {
    const known = new Set(older.map((entry) => entry.id));
    older = [...older, ...page.filter((entry) => !known.has(entry.id))].sort((a, b) => b.id - a.id);
    if (!known.size || !known.has(page.at(-1)?.id)) more.hidden = page.length < 200;
    const item = (entry) => logItem(entry.time, id ? "" : entry.device || "site", entry.text, entry.comment, entry.who);
    redraw(list, older.length, () => (older.length ? older.map(item) : h("li", { class: "quiet" }, "Nothing yet.")));
    onEntries(older);
  }
  every(1500, signal, async () => {
    button.hidden = shared.role !== "operator";
    load(await api(`logbook?${query}`));
  });
  return h("section", { class: "panel stack" }, h("div", { class: "row spread" }, h("h2", {}, `Logbook, ${zone()}`), button), list, more);
}

export const logbookPage = (context) => h("div", { class: "stack" }, h("h1", {}, "Logbook"), logbookPanel({ ...context, id: undefined }));
