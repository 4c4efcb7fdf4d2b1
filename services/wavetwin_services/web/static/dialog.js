// A form in a modal dialog. It stays open, and says why, if the service refuses it.
import { h } from "./dom.js";

export const field = (label, control) => h("label", {}, h("span", {}, label), control);
export const text = (label, name, more = {}) => field(label, h("input", { name, autocomplete: "off", maxlength: 500, ...more }));
export const reason = (label = "Reason") => text(label, "comment", { required: true, pattern: ".*\\S.*" });
// `options` has the label of each value.
export const choice = (label, name, options, chosen) =>
  field(label, h("select", { name }, Object.entries(options).map(([value, shown]) => h("option", { value, selected: value === chosen }, shown))));

export function ask(title, fields, verb, submit) {
  const problem = h("p", { class: "critical", role: "alert" });
  const onsubmit = async (event) => {
    event.preventDefault();
    try {
      await submit(Object.fromEntries(new FormData(event.target)));
      dialog.close();
    } catch (error) {
      problem.textContent = `That was not done: ${error.message}`;
    }
  };
  const buttons = h("div", { class: "row" }, h("button", { class: "primary" }, verb), h("button", { type: "button", onclick: () => dialog.close() }, "Cancel"));
  const dialog = h("dialog", { "aria-label": title, onclose: () => dialog.remove() }, h("form", { class: "stack", onsubmit }, h("h1", {}, title), fields, problem, buttons));
  document.body.append(dialog);
  dialog.showModal();
}
