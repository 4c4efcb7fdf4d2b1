// A form in a modal dialog. It stays open, and says why, unless the service has done what it asks.
import { button, focusOn, h } from "./dom.js";
import { NoAnswer, writer } from "./service.js";

const READING = 700; // ms before a result can be confirmed, so that a double click does not

export const field = (label, control) => h("label", {}, h("span", {}, label), control);
export const text = (label, name, more = {}) => field(label, h("input", { name, autocomplete: "off", maxlength: 500, ...more }));
export const reason = (label = "Reason") => text(label, "comment", { required: true });
// `options` has the label of each value.
export const select = (options, chosen, more) =>
  h("select", more, Object.entries(options).map(([value, shown]) => h("option", { value, selected: value === chosen }, shown)));
export const choice = (label, name, options, chosen) => field(label, select(options, chosen, { name }));

export function whyNot(error) {
  if (!(error instanceof NoAnswer)) return `That was not done: ${error.message}.`;
  return `That may or may not have been done: ${error.message}. You can try again, and it will not be done twice.`;
}

function open(title, form) {
  const opener = document.activeElement?.dataset.key;
  const onclose = () => {
    dialog.remove();
    focusOn(opener);
  };
  const dialog = h("dialog", { "aria-label": title, onclose }, form);
  form.prepend(h("h1", {}, title));
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

export function tell(title, message) {
  open(title, h("form", { class: "stack", method: "dialog" }, h("p", { class: "critical", role: "alert" }, message), h("button", {}, "Close")));
}

// `submit` and `review` get the form's values and a function that writes. What `review` returns must then be confirmed.
export function ask(title, fields, verb, submit, review) {
  const [write, action] = [writer(), h("button", { class: "primary" }, verb)];
  const [problem, result] = [h("p", { class: "critical", role: "alert" }), h("div", { class: "result", role: "status" })];
  let isReviewed = false;

  function oninput() {
    [isReviewed, action.textContent] = [false, verb];
    result.replaceChildren();
  }

  async function carryOut() {
    for (const input of form.querySelectorAll("input:not([type]), textarea")) input.value = input.value.trim();
    if (!form.reportValidity()) return;
    const read = () => Object.fromEntries(new FormData(form));
    const values = read();
    if (!review || isReviewed) {
      await submit(values, write);
      return dialog.close();
    }
    const shown = await review(values, write);
    if (JSON.stringify(values) !== JSON.stringify(read())) return;
    result.replaceChildren(...shown);
    [isReviewed, action.textContent] = [true, "Confirm"];
    await new Promise((resolve) => setTimeout(resolve, READING));
  }

  async function onsubmit(event) {
    event.preventDefault();
    if (action.ariaDisabled) return;
    [action.ariaDisabled, problem.textContent] = ["true", ""];
    await carryOut().catch((error) => (dialog.open ? (problem.textContent = whyNot(error)) : tell(title, whyNot(error))));
    action.ariaDisabled = null;
  }

  const buttons = h("div", { class: "row" }, action, button("Cancel", null, () => dialog.close()));
  const form = h("form", { class: "stack", onsubmit, oninput }, fields, result, problem, buttons);
  const dialog = open(title, form);
  return form;
}
