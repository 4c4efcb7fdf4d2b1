// One device: live, over any span of its history, or playing back the seconds around an event.
import { advicePanel } from "./advice.js";
import { drawAlarms } from "./alarms.js";
import { api, every, h, panel, redraw } from "./dom.js";
import { figures, limits, staleNote, status, unwatchedNotes } from "./fleet.js";
import { amount, dated, epoch, fromField, iso, title, wall, words, zone } from "./format.js";
import { health } from "./health.js";
import { logbookPanel } from "./logbook.js";
import { askLimit, askMode, modeNotes } from "./operations.js";
import { plot, sizeOf } from "./plots.js";
import { schematic } from "./schematic.js";
import { track } from "./track.js";

const SPANS = { Live: 60, "10 min": 600, "1 h": 3600, "24 h": 86400, "7 d": 604800, "30 d": 2592000 };
const AROUND = 10; // s played back before and after an event
const LARGE = 2; // plots at the top, of what matters most
const LAG = 0.9; // s by which the live drawing trails the data, so that it moves smoothly

function viewOf(query) {
  const number = (name) => (query.has(name) && Math.abs(query.get(name)) < 4e9 ? Number(query.get(name)) : null);
  const play = number("play");
  const [start, end] = play == null ? [number("start"), number("end")] : [play - AROUND, play + AROUND];
  if (start != null && end > start) return { play, start, end, query: `start=${iso(start)}&end=${iso(end)}` };
  const seconds = number("seconds") > 0 ? number("seconds") : SPANS.Live;
  return { seconds, query: `seconds=${seconds}` };
}

function toolbar(id, view, go) {
  const spans = Object.entries(SPANS).map(([label, seconds]) =>
    h("button", { type: "button", "aria-pressed": String(view.seconds === seconds), onclick: () => go({ seconds }) }, label),
  );
  const field = (label, moment) =>
    h("input", { type: "datetime-local", step: 1, required: true, "aria-label": label, value: moment != null && wall(moment).slice(0, 19) });
  const [from, to] = [field(`From, ${zone()}`, view.start), field(`To, ${zone()}`, view.end)];
  const onsubmit = (submit) => {
    submit.preventDefault();
    go({ start: fromField(from.value), end: fromField(to.value) });
  };
  const form = h("form", { class: "row", onsubmit, hidden: true }, from, to, h("button", {}, "Show"));
  const other = h("button", { type: "button", "aria-pressed": String(!view.seconds && view.play == null), onclick: () => (form.hidden = !form.hidden) }, "Span…");
  const download = h("a", { class: "button", href: `api/devices/${id}/estimates.csv?${view.query}`, download: true }, "CSV");
  return h("div", { class: "row" }, spans, other, form, download);
}

function player(view) {
  const slider = h("input", { type: "range", min: 0, max: 2 * AROUND, step: 0.02, value: 0, "aria-label": "Time in the playback" });
  const [button, label] = [h("button", { type: "button", onclick: () => setPaused(!paused) }, "Pause"), h("output")];
  let [offset, paused] = [0, false];
  function setPaused(now) {
    paused = now;
    button.textContent = paused ? "Play" : "Pause";
  }
  slider.addEventListener("input", () => {
    offset = Number(slider.value);
    setPaused(true);
  });
  return {
    element: h("div", { class: "row", role: "group", "aria-label": "Playback" }, h("strong", {}, `Playback of ${dated(iso(view.play))} ${zone()}`), button, slider, label),
    advance(elapsed) {
      if (!paused) slider.value = offset = (offset + elapsed) % (2 * AROUND);
      label.textContent = `${(offset - AROUND).toFixed(1).replace("-", "−")} s`;
      return view.start + offset;
    },
  };
}

function eventTable(events, device, go) {
  if (!events.length) return h("span", { class: "quiet" }, "None.");
  const row = (event) => {
    const quantity = event.kind === "parameter_drift" ? event.sensor : device.event_quantities[event.kind];
    const name = [title(event.kind), words(event.sensor), event.late && "(late)", event.withdrawn && "(withdrawn)"].filter(Boolean).join(" ");
    const open = h("button", { type: "button", "data-key": event.start + name, onclick: () => go({ play: epoch(event.start) }) }, name);
    const peak = quantity ? amount(event.peak, device.estimates[quantity]?.unit ?? "") : event.detail;
    return h("tr", {}, h("td", { class: "quiet" }, dated(event.start)), h("td", {}, open), h("td", {}, peak));
  };
  return h("table", {}, events.map(row));
}

function reader(history) {
  const middle = (name, row) => (history.series[name]?.low?.[row] == null ? null : (history.series[name].low[row] + history.series[name].high[row]) / 2);
  const known = Object.entries(history.series).filter(([, series]) => series.low);
  const means = Object.fromEntries(known.map(([name, { low }]) => [name, low.reduce((sum, _, row) => sum + middle(name, row), 0) / low.filter((each) => each != null).length]));
  const sizes = Object.fromEntries(known.map(([name, series]) => [name, sizeOf(series)]));
  return (moment) => {
    const row = Math.max(history.time.findLastIndex((each) => each <= moment), 0);
    const share = Math.min(Math.max((moment - history.time[row]) / (history.time[row + 1] - history.time[row]) || 0, 0), 1);
    const between = (name) => middle(name, row) && middle(name, row) + share * ((middle(name, row + 1) ?? middle(name, row)) - middle(name, row));
    // A direction wraps round, so halfway between two values may be the opposite of both.
    const at = (name) => (name === "wave_direction" ? history.series[name]?.high?.[row] : between(name));
    return { row, moment, at, mean: (name) => means[name] ?? 0, size: (name) => sizes[name] ?? 0 };
  };
}

export function devicePage({ shared, signal, id, query }) {
  const view = viewOf(query);
  const go = (parameters) => (location.hash = `#/device/${id}?${new URLSearchParams(parameters)}`);
  const path = `devices/${encodeURIComponent(id)}`;
  const [head, drawing, margins, sensors, events, motion, station, overview] = [0, 1, 2, 3, 4, 5, 6, 7].map(() => h("div"));
  const [note, alarms] = [h("p", { class: "stale-note" }), h("ul", { class: "alarms" })];
  const [plans, unwatched] = [0, 1].map(() => h("div", { class: "stack notes" }));
  const channels = h("details", { hidden: true, open: true }, h("summary", {}, "Channels"));
  const stationPanel = h("section", { class: "panel station", hidden: true }, h("h2", {}, "Station"), station);
  let [entries, listed] = [[], []];
  const others = h("details", { hidden: true }, h("summary", {}, "Other quantities"));
  const learned = h("details", { hidden: true }, h("summary", {}, "Learned while running"));
  const key = h("p", { class: "quiet" }, `Line: estimate. Shade and ±: two standard deviations. Dots: sensor. Rings: events. Upright lines: logbook. Drag to zoom. Times are ${zone()}.`);
  const playback = view.play != null && player(view);
  const current = view.seconds ? "live" : "";
  events.className = "scroll";
  [head.className, overview.className] = ["row", "live"];
  const page = h(
    "div",
    { class: "stack" },
    h("div", { class: "row spread" }, head, overview),
    note,
    plans,
    unwatched,
    h(
      "div",
      { class: "device" },
      h(
        "div",
        { class: "stack" },
        h("div", { class: `panel drawing ${current}` }, drawing),
        h("div", { class: "live margins" }, panel("Margins and risk", margins)),
        stationPanel,
        h("div", { class: "stack live" }, advicePanel(path, signal), panel("Sensors, channels and link", sensors)),
        panel(view.seconds === SPANS.Live || playback ? "Events of the last day" : "Events", events),
      ),
      h(
        "div",
        { class: "stack" },
        h("div", { class: "alarms-panel" }, panel("Alarms", alarms)),
        h("section", { class: "panel stack plots" }, toolbar(id, view, go), playback && playback.element, h("div", { class: current }, motion, channels, others, learned), key),
        logbookPanel({ shared, signal, id }, (all) => (entries = all)),
      ),
    ),
  );

  let [device, figure, plots, history, read, moment] = [null, null, new Map(), null, null, 0];
  const marksOf = (name) => ({
    events: listed.filter((each) => !each.withdrawn).filter((each) => device.event_quantities[each.kind] === name || each.sensor === name || (!each.sensor && each.peak == null && name === device.main_quantities[0])),
    entries,
  });
  function group(name) {
    const [{ learned: isLearned, channel }, rank] = [device.estimates[name], device.main_quantities.indexOf(name)];
    if (isLearned) return learned;
    if (rank < 0) return channel && !/^station_(north|east)$/.test(name) ? channels : others;
    return channel && rank >= LARGE ? channels : motion;
  }
  every(200, signal, async () => drawAlarms(alarms, shared.alarms.filter((each) => each.device === id && each.state !== "closed"), shared, "None open."));
  every(1000, signal, async () => {
    device = await api(path).catch((error) => {
      if (!device) head.textContent = `Cannot show ${id}: ${error.message}.`;
      throw error;
    });
    page.classList.toggle("stale", device.link.stale);
    note.textContent = staleNote(device);
    const [mayAct, standing] = [shared.role === "operator", status(device, shared.alarms)];
    const setMode = mayAct && h("button", { type: "button", "data-key": "mode", onclick: () => askMode(device) }, "Set mode");
    redraw(head, [standing.outerHTML, mayAct], () => [h("h1", {}, device.id), standing, setMode]);
    overview.replaceChildren(figures(device));
    redraw(plans, [device.mode_plans, mayAct], () => modeNotes(device, mayAct));
    redraw(unwatched, device.unwatched, () => unwatchedNotes(device));
    if (!margins.matches(":active")) redraw(margins, [device.limits, mayAct], () => limits(device, mayAct && ((limit) => askLimit(device, limit))));
    sensors.replaceChildren(health(device));
    if (!figure && device.schematic) drawing.append((figure = schematic(device.schematic)).svg);
    for (const [name, estimate] of Object.entries(device.estimates)) {
      // What is empty now, as after a failure, still has a past to show.
      if (signal.aborted || plots.has(name) || (estimate.value == null && !history?.series[name])) continue;
      const large = device.main_quantities.slice(0, LARGE).includes(name);
      plots.set(name, plot(name, estimate.unit, { signal, large, marks: () => marksOf(name), onZoom: (start, end) => go({ start, end }) }));
      const inOrder = [...new Set([...device.main_quantities, ...Object.keys(device.estimates)])].filter((each) => plots.has(each) && group(each) === group(name));
      group(name).append(...inOrder.map((each) => plots.get(each).element));
      group(name).hidden = false;
      if (history) plots.get(name).show(history);
    }
    listed = await api(`${path}/events?${view.seconds === SPANS.Live || playback ? "" : view.query}`);
    redraw(events, listed, () => eventTable(listed, device, go));
  });
  every(view.seconds === SPANS.Live ? 400 : 3000, signal, async () => {
    if (document.hidden) return;
    history = await api(`${path}/history?${view.query}&points=${playback ? 1000 : 750}`);
    read = history.time.length ? reader(history) : null;
    if (!signal.aborted) for (const each of plots.values()) each.show(history);
    stationPanel.hidden = !history.limits.some((limit) => limit.quantity === "station_distance");
    if (!stationPanel.hidden) station.replaceChildren(track(history));
  });

  let before = performance.now();
  requestAnimationFrame(function animate(now) {
    const elapsed = Math.min(Math.max(now - before, 0) / 1000, 0.2);
    before = now;
    if (signal.aborted) return;
    requestAnimationFrame(animate);
    if (!read || !device) return;
    const latest = history.time.at(-1);
    const paced = moment + elapsed * (1 + (latest - LAG - moment) / 2);
    const previous = moment;
    moment = playback ? playback.advance(elapsed) : Math.abs(latest - paced) > 4 * LAG ? latest - LAG : Math.min(paced, latest);
    const values = read(moment);
    figure?.move(values, moment > previous ? elapsed : 0, device);
    if (playback) for (const each of plots.values()) each.point(moment, values.row);
  });
  return page;
}
