// The fleet page: a card for each device, the worst first.
import { every, h, redraw } from "./dom.js";
import { episodesOf, handlings, headingOf, isCalling, isOpen, mostDemanding, stateBadge } from "./episodes.js";
import { counted } from "./format.js";
import { modeNotes } from "./modes.js";
import { plot } from "./plots.js";
import { Contact, api } from "./service.js";
import { activeAlarms, asKnown, figures, limits, staleNote, status, unwatchedNotes } from "./standing.js";

const PLOTTED = 120; // s
const CLEARLY = 0.25; // of the way to a limit, by which another load must lead to take over the plot

// Compared place by place: the worst alarm, the lines that have parted, not being watched, and the number of alarms.
function gravity(device, alarms) {
  const active = device.status === "maintenance" ? [] : activeAlarms(device, alarms).filter((alarm) => alarm.priority !== "advisory");
  const parted = device.events.filter((each) => each.kind === "wire_parted").flatMap((each) => each.parts);
  const isCalled = alarms.some((alarm) => alarm.device === device.id && isCalling(alarm));
  return [active[0]?.urgency ?? 0, parted.length, ["unknown", "unwatched"].includes(device.status), active.length, isCalled, device.status !== "normal"];
}

// The quantity that is nearest to a critical limit.
function mainLoad(device, present) {
  const known = device.limits.filter((limit) => device.estimates[limit.quantity]);
  const score = (limit) => 10 * (limit.priority === "critical") + Math.min(limit.used ?? -1, 5) + CLEARLY * (limit.quantity === present);
  const [nearest] = known.toSorted((a, b) => score(b) - score(a));
  return nearest?.quantity ?? Object.keys(device.estimates)[0];
}

function alarmLines(open) {
  const line = (episode) =>
    h("li", { class: episode[0].priority }, h("div", { class: "row" }, h("strong", {}, headingOf(episode)), stateBadge(mostDemanding(episode))), handlings(episode));
  const episodes = episodesOf(open);
  const count = `${counted(open.length, "open alarm")}${episodes.length < open.length ? `, in ${counted(episodes.length, "episode")}` : ""}`;
  return open.length > 0 && [h("a", { href: "#/alarms", "data-key": "alarms" }, count), h("ul", { class: "calls" }, episodes.map(line))];
}

function livePlot(id, signal, latest) {
  const frame = h("div", { class: "main-load" });
  let [name, shown, leaving] = [null, null, new AbortController()];
  signal.addEventListener("abort", () => leaving.abort());
  every(1000, signal, async () => {
    const { top, bottom } = frame.getBoundingClientRect();
    const wanted = mainLoad(latest(), name);
    if (!wanted || document.hidden || bottom < 0 || top > innerHeight) return;
    const history = await api(`devices/${id}/history`, { quantity: wanted, seconds: PLOTTED, points: 240 });
    if (signal.aborted) return;
    if (wanted !== name) {
      leaving.abort();
      [name, leaving] = [wanted, new AbortController()];
      shown = plot(name, latest().estimates[name].unit, { signal: leaving.signal, size: "glance" });
      frame.replaceChildren(shown.element);
    }
    shown.show(history);
  });
  return frame;
}

function card(first, signal) {
  const [head, notes, overview, margins] = ["row spread", "stack notes", "", ""].map((name) => h("div", { class: name }));
  const [calls, note] = [h("div", { class: "notes" }), h("p", { class: "stale-note" })];
  let latest = first;
  const live = h("div", { class: "stack live" }, overview, livePlot(first.id, signal, () => latest), margins);
  const element = h("section", { class: "panel stack" }, head, note, calls, notes, live);
  function draw(device, alarms) {
    const [standing, open] = [status(device, alarms), alarms.filter((alarm) => alarm.device === device.id && isOpen(alarm))];
    latest = device;
    element.classList.toggle("stale", device.link.stale);
    note.textContent = staleNote(device);
    redraw(head, standing.outerHTML, () => [h("h1", {}, h("a", { href: `#/device/${device.id}`, "data-key": device.id }, device.id)), standing]);
    redraw(calls, open, () => alarmLines(open));
    redraw(notes, [device.mode_plans, device.unwatched], () => [modeNotes(device, false), unwatchedNotes(device)]);
    redraw(overview, [device.time, device.link], () => figures(device));
    redraw(margins, [device.limits, open], () => limits(device, alarms));
  }
  return { element, draw };
}

export function fleetPage({ shared, signal }) {
  const [fleet, contact, cards] = [h("div", { class: "fleet" }), new Contact(), new Map()];
  let devices = [];
  function draw() {
    const ranks = new Map(devices.map((device) => [device, gravity(device, shared.alarms)]));
    const order = devices.toSorted((a, b) => ranks.get(b).map((each, place) => each - ranks.get(a)[place]).find(Boolean) ?? 0);
    for (const device of devices) {
      if (!cards.has(device.id)) cards.set(device.id, card(device, signal));
      cards.get(device.id).draw(asKnown(device, contact.isLost || shared.contact.isLost), shared.alarms);
    }
    redraw(fleet, order.map((device) => device.id), () => order.map((device) => cards.get(device.id).element));
  }
  every(1000, signal, async () => (devices = await contact.ask("devices")));
  every(250, signal, draw);
  return fleet;
}
