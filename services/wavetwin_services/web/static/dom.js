// Small helpers. Text always goes in as text, never as markup.

export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value != null && value !== false) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...children.flat(2).filter((child) => child != null && child !== false));
  return element;
}

export const panel = (title, ...children) => h("section", { class: "panel" }, h("h2", {}, title), ...children);

// Rebuilds only when `content` has changed, and keeps the keyboard's place by `data-key`.
export function redraw(element, content, build) {
  const signature = JSON.stringify(content);
  if (element.signature === signature) return;
  const key = element.contains(document.activeElement) && document.activeElement.dataset.key;
  element.signature = signature;
  element.replaceChildren(...[build()].flat().filter(Boolean));
  if (!key) return;
  const again = [...element.querySelectorAll("[data-key]")].find((each) => each.dataset.key === key);
  (again ?? element.querySelector("[data-key]") ?? document.querySelector("main")).focus({ preventScroll: true });
}

// A page opened with a login in its address cannot fetch relative to that address.
export const locate = (path) => new URL(path, location.origin + location.pathname);

export async function api(path, body) {
  const post = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(locate(`api/${path}`), { signal: AbortSignal.timeout(8000), ...post });
  if (!response.ok) {
    const { detail } = await response.json().catch(() => ({}));
    throw new Error(typeof detail === "string" ? detail : detail?.[0]?.msg ?? `the service answered ${response.status}`);
  }
  return response.json();
}

// Runs `step` again and again, one at a time, until `signal` aborts. A failure is tried again.
export async function every(milliseconds, signal, step) {
  while (!signal.aborted) {
    await step().catch((error) => console.warn(error));
    await new Promise((resolve) => setTimeout(resolve, milliseconds));
  }
}
