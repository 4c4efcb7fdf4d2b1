// One device: live, over any span of its history, or playing back the seconds around an event.
import { advicePanel } from "./advice.js";
import { drawAlarms } from "./alarms.js";
import { api, every, h, panel, redraw } from "./dom.js";
import { figures, isStale, limits, staleNote, status, unwatchedNotes } from "./fleet.js";
import { amount, dated, duration, epoch, iso, title, words } from "./format.js";
import { plot, sizeOf } from "./plots.js";
import { schematic } from "./schematic.js";

const SPANS = { Live: 60, "10 min": 600, "1 h": 3600, "24 h": 86400, "7 d": 604800, "30 d": 2592000 };
const AROUND = 10; // s played back before and after an event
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
    h("input", { type: "datetime-local", step: 1, required: true, "aria-label": label, value: moment != null && iso(moment).slice(0, 19) });
  const [from, to] = [field("From, UTC", view.start), field("To, UTC", view.end)];
  const onsubmit = (submit) => {
    submit.preventDefault();
    go({ start: epoch(`${from.value}Z`), end: epoch(`${to.value}Z`) });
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
    element: h("div", { class: "row", role: "group", "aria-label": "Playback" }, h("strong", {}, `Playback of ${dated(iso(view.play))} UTC`), button, slider, label),
    advance(elapsed) {
      if (!paused) slider.value = offset = (offset + elapsed) % (2 * AROUND);
      label.textContent = `${(offset - AROUND).toFixed(1).replace("-", "−")} s`;
      return view.start + offset;
    },
  };
}

const equivalentLoad = (load, device) => amount(load.equivalent_load, device.estimates[load.quantity]?.unit ?? "N");
const lifeUsed = (load) => `${(100 * load.damage).toPrecision(2)} %`;

function fatigueTable(device) {
  const cells = (load) => [
    duration(load.seconds),
    load.seconds ? equivalentLoad(load, device) : "–",
    load.seconds && load.damage != null ? lifeUsed(load) : "–",
  ];
  const row = (load) => h("tr", {}, h("td", {}, title(load.quantity)), cells(load).map((cell) => h("td", { class: "quiet" }, cell)));
  const heading = h("tr", {}, ["Fatigue", "Over", "Once a second", "Life used"].map((name) => h("th", {}, name)));
  return h("table", { class: "fatigue" }, heading, device.fatigue_loads.map(row));
}

function health(device) {
  const row = (name, value, kind = "quiet") => h("tr", {}, h("td", {}, name), h("td", { class: kind }, value));
  const { link } = device;
  const several = device.fatigue_loads.length > 1;
  const fatigue = several ? null : device.fatigue;
  const rows = [
    ...Object.entries(device.sensors).map(([name, { fault }]) =>
      fault ? row(title(name), `▲ ${fault}`, "warning") : row(title(name), isStale(device) ? "? unknown" : "✓ good"),
    ),
    ...Object.entries(link.problems).map(([name, problem]) => row(name, `▲ ${problem}`, "warning")),
    link.spooled != null && row("Waiting on board", `${link.spooled} samples`),
    link.dropped > 0 && row("Lost to a full spool", `▲ ${link.dropped} samples`, "warning"),
    link.clock_offset != null && row("Clock ahead by", amount(link.clock_offset, "s", 10)),
    fatigue && row(`Fatigue over ${duration(fatigue.seconds)}`, `${equivalentLoad(fatigue, device)} once a second`),
    fatigue?.damage != null && row("Life used", lifeUsed(fatigue)),
  ];
  return h("div", { class: "stack" }, h("table", {}, rows), several && fatigueTable(device));
}

function eventTable(events, device, go) {
  if (!events.length) return h("span", { class: "quiet" }, "None.");
  const row = (event) => {
    const quantity = event.kind === "parameter_drift" ? event.sensor : device.event_quantities[event.kind];
    const name = [title(event.kind), words(event.sensor), event.late && "(late)"].filter(Boolean).join(" ");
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
  const [head, drawing, margins, sensors, events, motion] = [0, 1, 2, 3, 4, 5].map(() => h("div"));
  const [note, alarms] = [h("p", { class: "stale-note" }), h("ul", { class: "alarms" })];
  const unwatched = h("div", { class: "stack notes" });
  const others = h("details", { hidden: true }, h("summary", {}, "Other quantities"));
  const learned = h("details", {}, h("summary", {}, "Learned while running"));
  const key = h("p", { class: "quiet" }, "Line: estimate. Shade and ±: two standard deviations. Dots: sensor. Drag to zoom. Times are UTC.");
  const playback = view.play != null && player(view);
  const current = view.seconds ? "live" : "";
  events.className = "scroll";
  head.className = "row spread";
  const page = h(
    "div",
    { class: "stack" },
    head,
    note,
    unwatched,
    h(
      "div",
      { class: "device" },
      h(
        "div",
        { class: "stack" },
        h("div", { class: `panel drawing ${current}` }, drawing),
        h("div", { class: "stack live" }, panel("Margins and risk", margins), advicePanel(path, signal), panel("Sensors, link and fatigue", sensors)),
        panel(view.seconds === SPANS.Live || playback ? "Events of the last day" : "Events", events),
      ),
      h(
        "div",
        { class: "stack" },
        h("div", { class: "alarms-panel" }, panel("Alarms", alarms)),
        h("section", { class: "panel stack plots" }, toolbar(id, view, go), playback && playback.element, h("div", { class: current }, motion, others, learned), key),
      ),
    ),
  );

  let [device, figure, plots, history, read, moment] = [null, null, new Map(), null, null, 0];
  every(200, signal, async () => drawAlarms(alarms, shared.alarms.filter((each) => each.device === id && each.state !== "closed"), shared, "None open."));
  every(1000, signal, async () => {
    device = await api(path).catch((error) => {
      if (!device) head.textContent = `Cannot show ${id}: ${error.message}.`;
      throw error;
    });
    page.classList.toggle("stale", isStale(device));
    note.textContent = staleNote(device);
    head.replaceChildren(h("div", { class: "row" }, h("h1", {}, device.id), status(device, shared.alarms)), h("div", { class: "live" }, figures(device)));
    redraw(unwatched, device.unwatched, () => unwatchedNotes(device));
    margins.replaceChildren(limits(device));
    sensors.replaceChildren(health(device));
    if (!figure && device.schematic) drawing.append((figure = schematic(device.schematic)).svg);
    for (const [name, estimate] of Object.entries(device.estimates)) {
      // What is empty now, as after a failure, still has a past to show.
      if (signal.aborted || plots.has(name) || (estimate.value == null && !history?.series[name])) continue;
      const own = device.limits.filter((limit) => limit.quantity === name);
      plots.set(name, plot(name, estimate.unit, own, { signal, onZoom: (start, end) => go({ start, end }) }));
      const group = (each) => (device.estimates[each].learned ? learned : device.main_quantities.includes(each) ? motion : others);
      const inOrder = [...new Set([...device.main_quantities, ...Object.keys(device.estimates)])].filter((each) => plots.has(each) && group(each) === group(name));
      group(name).append(...inOrder.map((each) => plots.get(each).element));
      group(name).hidden = false;
      if (history) plots.get(name).show(history);
    }
    const listed = await api(`${path}/events?${view.seconds === SPANS.Live || playback ? "" : view.query}`);
    redraw(events, listed, () => eventTable(listed, device, go));
  });
  every(view.seconds === SPANS.Live ? 400 : 3000, signal, async () => {
    if (document.hidden) return;
    history = await api(`${path}/history?${view.query}&points=${playback ? 1000 : 750}`);
    read = history.time.length ? reader(history) : null;
    if (!signal.aborted) for (const each of plots.values()) each.show(history);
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
