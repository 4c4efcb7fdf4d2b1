// Small helpers. Text always goes in as text, never as markup.

export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value != null && value !== false) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return element;
}

export const panel = (title, ...children) => h("section", { class: "panel" }, h("h2", {}, title), ...children);

// `key` is how the keyboard finds it again after it has been rebuilt.
export const button = (label, key, onclick, more = {}) => h("button", { type: "button", "data-key": key, onclick, ...more }, label);

export function focusOn(key, within = document) {
  const keyed = [...within.querySelectorAll("[data-key]")];
  const fallback = within === document ? null : keyed[0];
  (keyed.find((each) => each.dataset.key === key) ?? fallback ?? document.querySelector("main")).focus({ preventScroll: true });
}

// Rebuilds only when `content` has changed, and never in the middle of a click.
export function redraw(element, content, build) {
  const signature = JSON.stringify(content);
  if (element.signature === signature || element.querySelector(":is(button, a):active")) return;
  const key = element.contains(document.activeElement) && document.activeElement.dataset.key;
  element.signature = signature;
  element.replaceChildren(...[build()].flat(Infinity).filter(Boolean));
  if (key) focusOn(key, element);
}

// Runs `step` again and again, one at a time, until `signal` aborts. A failure is tried again.
export async function every(milliseconds, signal, step) {
  while (!signal.aborted) {
    try {
      await step();
    } catch (error) {
      console.warn(error);
    }
    await new Promise((resolve) => setTimeout(resolve, milliseconds));
  }
}
