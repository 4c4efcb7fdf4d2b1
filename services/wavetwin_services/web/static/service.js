// Talking to the service, and knowing when it has stopped answering.
import { display } from "./preferences.js";

const PATIENCE = 8000; // ms for one answer
const LOST = 4000; // ms without any, after which nothing on show is current

// The request may have been carried out all the same.
export class NoAnswer extends Error {}

// A page opened with a login in its address cannot fetch relative to that address.
export const locate = (path) => new URL(path, location.origin + location.pathname);

async function request(path, parameters, options) {
  const url = locate(`api/${path}`);
  for (const [name, value] of Object.entries({ ...display(), ...parameters })) if (value) url.searchParams.set(name, value);
  let response, content;
  try {
    response = await fetch(url, { signal: AbortSignal.timeout(PATIENCE), ...options });
    content = await response.json();
  } catch {
    throw new NoAnswer(response?.ok === false ? `the service answered ${response.status}` : "no answer came");
  }
  if (response.ok) return content;
  throw new Error(content.detail?.[0]?.msg ?? content.detail ?? `the service answered ${response.status}`);
}

export const api = (path, parameters = {}) => request(path, parameters);

// Whatever it sends again is known by its key, and is done only once.
export function writer() {
  const key = crypto.getRandomValues(new Uint32Array(4)).join("-");
  return (path, body) => {
    const headers = { "Content-Type": "application/json", "Idempotency-Key": key };
    const send = () => request(path, {}, { method: "POST", headers, body: JSON.stringify({ by: localStorage.watchkeeper, ...body }) });
    return send().catch((error) => (error instanceof NoAnswer ? send() : Promise.reject(error)));
  };
}

// It goes by how long a question has waited, since a hidden tab asks seldom.
export class Contact {
  heard = Date.now();
  #asked = null;

  async ask(path) {
    this.#asked ??= Date.now();
    const answer = await api(path);
    [this.#asked, this.heard] = [null, Date.now()];
    return answer;
  }

  get isLost() {
    return this.#asked != null && Date.now() - this.#asked > LOST;
  }
}
