// The frame around every page: routing, and the header with its clock and buttons.
import { alarmsPage } from "./alarms.js";
import { devicePage } from "./device.js";
import { every } from "./dom.js";
import { byUrgency } from "./episodes.js";
import { fleetPage } from "./fleet.js";
import { keepNotices } from "./notices.js";
import { followSite } from "./preferences.js";
import { Contact } from "./service.js";
import { beep, isBlocked } from "./sound.js";
import { clock, now, zone } from "./time.js";
import { logbookPage } from "./timeline.js";
import { askHandover, askPreferences, whoIs, whyOnlyViewing } from "./watchkeeper.js";

const PAGES = { alarms: alarmsPage, device: devicePage, logbook: logbookPage };
const $ = (id) => document.getElementById(id);
const forever = new AbortController().signal;
const shared = { alarms: [], contact: new Contact(), refresh };
let [leaving, shownPath, asked] = [new AbortController(), null, 0];

const path = () => location.hash.slice(2).split("?")[0];

function route() {
  leaving.abort();
  [leaving, shownPath] = [new AbortController(), path()];
  const [page, id] = shownPath.split("/");
  $("page").replaceChildren((Object.hasOwn(PAGES, page) ? PAGES[page] : fleetPage)({ shared, signal: leaving.signal, id }));
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#/${page}` ? "page" : null;
}

async function refresh() {
  const turn = ++asked;
  const alarms = await shared.contact.ask("alarms");
  if (turn === asked) shared.alarms = alarms.sort(byUrgency);
}

// Another tab may have handed over.
async function identify() {
  const { name, role, display } = await shared.contact.ask("me");
  followSite(display);
  if (shownPath == null) await refresh();
  Object.assign(shared, { name, role });
  if (shownPath == null) route();
}

function drawHeader() {
  $("clock").textContent = `${clock(now())} ${zone()}`;
  $("sound").textContent = isBlocked() ? "▲ Turn sound on" : "Test sound";
  $("sound").className = isBlocked() ? "warning" : "";
  if (shared.role) $("who").textContent = `${whoIs(shared)} · Hand over`;
  $("viewing").hidden = shared.role !== "viewer";
  $("viewing").textContent = shared.role === "viewer" ? whyOnlyViewing(shared) : "";
}

$("sound").addEventListener("click", beep);
$("who").addEventListener("click", () => askHandover(shared));
$("preferences").addEventListener("click", () => askPreferences(route));
$("theme").addEventListener("click", () => {
  const root = document.documentElement;
  const dark = root.dataset.theme ? root.dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  root.dataset.theme = localStorage.theme = dark ? "light" : "dark";
});
if (localStorage.theme) document.documentElement.dataset.theme = localStorage.theme;
// A page follows its own query.
addEventListener("hashchange", () => {
  if (shownPath == null || shownPath === path()) return;
  route();
  $("page").focus({ preventScroll: true });
  scrollTo(0, 0);
});
keepNotices(shared, forever);
every(250, forever, drawHeader);
every(700, forever, () => (shownPath == null ? identify() : refresh()));
every(5000, forever, () => shownPath != null && identify().catch(console.warn));
