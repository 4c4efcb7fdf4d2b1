// Who keeps the watch in this browser, and how they like to read it.
import { ask, choice, field, text } from "./dialog.js";
import { h } from "./dom.js";
import { CHOICES, preferred, zones } from "./preferences.js";

export function whoIs({ name, role }) {
  const own = localStorage.watchkeeper;
  return [name && own && own !== name ? `${name} (${own})` : (name ?? own), role].filter(Boolean).join(", ");
}

export const whyOnlyViewing = ({ name }) =>
  `You are logged in as ${name}, a viewer, so you cannot acknowledge, shelve or change anything. To act, hand over to an operator's login.`;

export function askHandover(shared) {
  const fields = [
    h("p", {}, `On watch now: ${whoIs(shared)}.`),
    text("Name of who takes over", "to", { required: true, maxlength: 60 }),
    shared.name && text("Their secret, if they have a login of their own", "secret", { type: "password" }),
    field("What they should know", h("textarea", { name: "comment", rows: 3, maxlength: 500 })),
  ];
  ask("Hand over the watch", fields, "Hand over", async (form, write) => {
    const { name, role } = await write("handover", form);
    if (form.to === name) delete localStorage.watchkeeper;
    else localStorage.watchkeeper = form.to;
    Object.assign(shared, { name, role });
  });
}

export function askPreferences(changed) {
  const choices = Object.entries({ zone: ["Time", zones()], ...CHOICES });
  const fields = choices.map(([name, [label, options]]) => choice(label, name, options, preferred(name)));
  ask("Time and units", fields, "Apply", (chosen) => changed(Object.assign(localStorage, chosen)));
}
