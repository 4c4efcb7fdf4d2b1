// One device: live, over any span of its history, or playing back the seconds around an event.
import { advicePanel } from "./advice.js";
import { alarmList } from "./alarms.js";
import { button, every, h, panel, redraw } from "./dom.js";
import { drawing } from "./drawing.js";
import { isOpen } from "./episodes.js";
import { BAND } from "./format.js";
import { health } from "./health.js";
import { eventTable, plotStack } from "./history.js";
import { askLimit } from "./limits.js";
import { askMode, modeNotes } from "./modes.js";
import { player, reader } from "./playback.js";
import { Contact, api } from "./service.js";
import { LIVE, currentView, toolbar, zoomOut } from "./spans.js";
import { asKnown, figures, limits, staleNote, status, unwatchedNotes } from "./standing.js";
import { epoch, zoneLine } from "./time.js";
import { timelinePanel } from "./timeline.js";
import { track } from "./track.js";

const LAG = 0.9; // s by which the live drawing trails the data, so that it moves smoothly
const KEY = "Line: estimate. Shade: ±. Dots: sensor. Rings: peaks of events. Upright lines: other events and the logbook. Drag to zoom in, and double-click to zoom out.";

const box = (name) => h("div", { class: name });

// The parts that tell how it stands now, whatever span is on show.
function present(shared) {
  const parts = { head: box("row"), overview: box("live"), note: h("p", { class: "stale-note" }), notes: box("stack notes"), margins: box(), sensors: box() };
  function draw(device) {
    const [mayAct, standing] = [shared.role === "operator", status(device, shared.alarms)];
    parts.note.textContent = staleNote(device);
    redraw(parts.head, [standing.outerHTML, mayAct], () => [h("h1", {}, device.id), standing, mayAct && button("Set mode", "mode", () => askMode(device))]);
    redraw(parts.overview, [device.time, device.link], () => figures(device));
    redraw(parts.notes, [device.mode_plans, device.unwatched, mayAct], () => [modeNotes(device, mayAct), unwatchedNotes(device)]);
    redraw(parts.margins, [device.limits, standing.outerHTML, mayAct], () => limits(device, shared.alarms, mayAct && ((limit) => askLimit(device, limit))));
    redraw(parts.sensors, [device.time, device.link, device.sensors], () => health(device));
  }
  return { ...parts, draw };
}

export function devicePage(context) {
  const { shared, signal, id } = context;
  const [path, contact, now] = [`devices/${encodeURIComponent(id)}`, new Contact(), present(shared)];
  let [device, view, playback, history, read, figure, moment] = [null, null, null, null, null, null, 0];
  let [events, entries, viewing] = [[], [], new AbortController()];
  const onZoomOut = () => zoomOut(epoch(device?.time));
  const plots = plotStack({ signal, onZoomOut, marks: () => ({ events, entries }) });
  const [tools, controls, picture, station, listed] = [box("row"), box("notes"), box("panel drawing"), box(), box("scroll")];
  const [stationPanel, eventsPanel] = [h("section", { class: "panel station", hidden: true }, h("h2", {}, "Station"), station), panel("Events", listed)];
  const onEntries = (all) => (entries = all.filter((each) => !each.priority && each.kind !== "outage"));
  const left = [picture, h("div", { class: "live margins" }, panel("Margins and risk", now.margins)), stationPanel];
  left.push(h("div", { class: "stack live" }, advicePanel(path, signal), panel("Sensors, channels and link", now.sensors)), eventsPanel);
  const right = [
    h("div", { class: "alarms-panel" }, panel("Alarms", alarmList(context, (alarm) => alarm.device === id && isOpen(alarm), "None open."))),
    h("section", { class: "panel stack plots" }, tools, h("p", { class: "quiet key" }, `${BAND} ${KEY} ${zoneLine()}`), plots.element),
    timelinePanel(context, { onEntries }),
  ];
  const columns = h("div", { class: "device" }, h("div", { class: "stack" }, left), h("div", { class: "stack" }, right));
  const page = h("div", { class: "stack" }, h("div", { class: "row spread" }, now.head, now.overview), now.note, now.notes, controls, columns);

  async function loadHistory(until) {
    if (document.hidden || !device) return;
    const answer = await api(`${path}/history`, { ...view.query, points: playback ? 1000 : 750 });
    if (until.aborted) return;
    [history, read] = [answer, answer.time.length ? reader(answer) : null];
    plots.show(device, history);
    stationPanel.hidden = !history.limits.some((limit) => limit.quantity === "station_distance");
    if (!stationPanel.hidden) station.replaceChildren(track(history));
  }

  async function loadEvents(until) {
    const isOfTheDay = view.seconds === LIVE;
    const answer = await api(`${path}/events`, isOfTheDay ? {} : playback ? { end: view.query.end } : view.query);
    if (until.aborted || !device) return;
    events = answer;
    eventsPanel.firstChild.textContent = isOfTheDay ? "Events of the last day" : playback ? "Events until then" : "Events of this span";
    redraw(listed, events, () => eventTable(events, device));
  }

  function follow() {
    viewing.abort();
    [viewing, view, read] = [new AbortController(), currentView(), null];
    const until = AbortSignal.any([viewing.signal, signal]);
    playback = view.play != null && player(view);
    redraw(tools, view, () => toolbar(id, view, onZoomOut));
    controls.replaceChildren(...(playback ? [playback.element] : []));
    page.classList.toggle("playing", Boolean(playback));
    for (const element of [picture, plots.element]) element.classList.toggle("live", Boolean(view.seconds));
    plots.point(null);
    if (playback) playback.element.scrollIntoView();
    if (!device) return;
    every(view.seconds === LIVE ? 400 : 3000, until, () => loadHistory(until));
    every(view.seconds === LIVE ? 1000 : 3000, until, () => loadEvents(until));
  }

  function draw() {
    if (!device) return;
    const known = asKnown(device, contact.isLost || shared.contact.isLost);
    page.classList.toggle("stale", known.link.stale);
    now.draw(known);
  }

  async function loadDevice() {
    const isFirst = !device;
    device = await contact.ask(path).catch((error) => {
      if (isFirst) now.head.textContent = `Cannot show ${id}: ${error.message}.`;
      throw error;
    });
    draw();
    if (!isFirst || signal.aborted) return;
    figure = device.schematic && drawing(device.schematic);
    picture.append(...(figure ? figure.elements.filter(Boolean) : []));
    follow();
  }

  function advance(elapsed) {
    const [latest, previous] = [history.time.at(-1), moment];
    const paced = moment + elapsed * (1 + (latest - LAG - moment) / 2);
    moment = playback ? playback.advance(elapsed) : Math.abs(latest - paced) > 4 * LAG ? latest - LAG : Math.min(paced, latest);
    const values = read(moment);
    if (figure) figure.show(values, moment > previous ? elapsed : 0, device, history, [...device.events, ...events]);
    if (playback) plots.point(values);
  }

  let before = performance.now();
  requestAnimationFrame(function animate(time) {
    if (signal.aborted) return;
    requestAnimationFrame(animate);
    if (read) advance(Math.min(Math.max(time - before, 0) / 1000, 0.2));
    before = time;
  });
  addEventListener("hashchange", follow, { signal });
  every(1000, signal, loadDevice);
  every(250, signal, draw);
  return page;
}
