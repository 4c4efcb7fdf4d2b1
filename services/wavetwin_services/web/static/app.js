// The frame around every page: routing, the clock, the theme, the sound, and what must be seen wherever one is.
import { alarmsPage, byUrgency, needsAttention } from "./alarms.js";
import { devicePage } from "./device.js";
import { api, every, h, locate, redraw } from "./dom.js";
import { fleetPage } from "./fleet.js";
import { SIGNS, clock, iso, words, zone } from "./format.js";
import { logbookPage } from "./logbook.js";
import { askPreferences } from "./preferences.js";
import { beep, isBlocked, keepSounding } from "./sound.js";

const $ = (id) => document.getElementById(id);
const shared = { alarms: [], role: "viewer", refresh };
let leaving = new AbortController();
let contact = Date.now();
let failing = "";

function route() {
  leaving.abort();
  leaving = new AbortController();
  const [path, query] = location.hash.slice(2).split("?");
  const [page, id] = path.split("/");
  const build = { alarms: alarmsPage, device: devicePage, logbook: logbookPage }[page] ?? fleetPage;
  $("page").replaceChildren(build({ shared, signal: leaving.signal, id, query: new URLSearchParams(query) }));
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === `#/${page}` ? "page" : null;
  }
}

async function refresh() {
  shared.alarms = (await api("alarms")).sort(byUrgency);
  contact = Date.now();
  const calling = shared.alarms.filter(needsAttention);
  const [first] = calling;
  if (first?.priority === "critical") keepSounding();
  const open = shared.alarms.filter((alarm) => alarm.state !== "closed").length;
  $("alarm-count").textContent = open ? `(${open})` : "";
  $("banner").hidden = !first;
  $("banner").className = first?.priority ?? "";
  const more = calling.length > 1 ? `, and ${calling.length - 1} more` : "";
  const text = first && `${SIGNS[first.priority]} ${first.device || "The service"}: ${words(first.kind)}${more}`;
  redraw($("banner"), text, () => text && h("a", { href: "#/alarms" }, `${text}. Not acknowledged.`));
  document.title = first ? `${text} · wavetwin` : "wavetwin";
}

function tick() {
  const lost = Date.now() - contact > 4000 && !document.hidden;
  $("clock").textContent = `${clock(iso(Date.now() / 1000))} ${zone()}`;
  $("sound").textContent = isBlocked() ? "▲ Turn sound on" : "Test sound";
  $("sound").className = isBlocked() ? "warning" : "";
  const trouble = lost ? `No contact with the service since ${clock(iso(contact / 1000))} ${zone()}. Nothing here is current.` : failing;
  $("offline").hidden = !trouble;
  redraw($("offline"), trouble, () => `◆ ${trouble}`);
  document.body.classList.toggle("offline", lost);
  if (lost) document.title = "◆ No contact · wavetwin";
}

$("sound").addEventListener("click", beep);
$("preferences").addEventListener("click", () => askPreferences(route));
$("theme").addEventListener("click", () => {
  const root = document.documentElement;
  const dark = root.dataset.theme ? root.dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  root.dataset.theme = localStorage.theme = dark ? "light" : "dark";
});
if (localStorage.theme) document.documentElement.dataset.theme = localStorage.theme;
addEventListener("hashchange", () => {
  route();
  $("page").focus({ preventScroll: true });
  scrollTo(0, 0);
});
setInterval(tick, 500);
// A service whose store is full can raise no alarm about that.
every(2000, new AbortController().signal, async () => {
  const { problems = {} } = await (await fetch(locate("healthz"))).json();
  failing = Object.entries(problems).map(([part, problem]) => `${part}: ${problem}.`).join(" ");
});
every(700, new AbortController().signal, async () => {
  if (!("name" in shared)) Object.assign(shared, await api("me"));
  await refresh();
});
route();
