// Which time a device's page shows, and the ways to choose another.
import { button, h } from "./dom.js";
import { zoneName } from "./preferences.js";
import { fromField, iso, wall } from "./time.js";

export const LIVE = 60; // s
export const AROUND = 10; // s played back before and after an event
const SPANS = { Live: LIVE, "10 min": 600, "1 h": 3600, "24 h": 86400, "7 d": 604800, "30 d": 2592000 };
const [SHORTEST, LONGEST, WIDENING] = [0.5, 366 * 86400, 3]; // s, s, and times
const LEAST_DRAG = 8; // pixels
const BACKWARDS = "A span must end after it starts.";

// From the address: the last `seconds`, or a `start` and an `end`, and the moment to `play`. `query` is for the API.
export function currentView() {
  const given = new URLSearchParams(location.hash.split("?")[1]);
  const number = (name) => (given.has(name) && Math.abs(given.get(name)) < 4e9 ? Number(given.get(name)) : null);
  const play = number("play");
  const [start, end] = play == null ? [number("start"), number("end")] : [play - AROUND, play + AROUND];
  if (start != null && end > start) return { play, start, end, query: { start: iso(start), end: iso(end) } };
  const seconds = number("seconds") > 0 ? Math.min(number("seconds"), LONGEST) : LIVE;
  return { seconds, query: { seconds }, problem: start != null && end != null && `${BACKWARDS} The present is shown instead.` };
}

export const go = (parameters) => (location.hash = `${location.hash.split("?")[0]}?${new URLSearchParams(parameters)}`);

function zoomIn(start, end) {
  const spare = Math.max(SHORTEST - (end - start), 0) / 2;
  go({ start: (start - spare).toFixed(3), end: (end + spare).toFixed(3) });
}

// Once it reaches the `latest` sample, it follows the present again.
export function zoomOut(latest) {
  const { seconds, start, end } = currentView();
  const span = Math.min(WIDENING * (seconds ?? end - start), LONGEST);
  const middle = (start + end) / 2;
  if (seconds || middle + span / 2 >= latest) go({ seconds: Math.ceil(span) });
  else zoomIn(middle - span / 2, middle + span / 2);
}

// uPlot's own dragging knows no fingers, and does not say in which of several charts it began.
export function dragToZoom(chart, onZoomOut) {
  const { over } = chart;
  const across = (event) => Math.min(Math.max(event.clientX - over.getBoundingClientRect().left, 0), over.clientWidth);
  let from = null;
  function finish() {
    from = null;
    chart.setSelect({ width: 0, height: 0 }, false);
  }
  over.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    from = { x: across(event), time: chart.posToVal(across(event), "x") };
    over.setPointerCapture(event.pointerId);
  });
  over.addEventListener("pointermove", (event) => {
    if (from) chart.setSelect({ left: Math.min(from.x, across(event)), width: Math.abs(across(event) - from.x), top: 0, height: over.clientHeight }, false);
  });
  over.addEventListener("pointerup", (event) => {
    const times = from && Math.abs(across(event) - from.x) > LEAST_DRAG && [from.time, chart.posToVal(across(event), "x")];
    if (times) zoomIn(Math.min(...times), Math.max(...times));
    finish();
  });
  over.addEventListener("pointercancel", finish);
  over.addEventListener("dblclick", onZoomOut);
}

export function toolbar(id, view, onZoomOut) {
  const spans = Object.entries(SPANS).map(([label, seconds]) => button(label, label, () => go({ seconds }), { "aria-pressed": String(view.seconds === seconds) }));
  const field = (label, moment) =>
    h("input", { type: "datetime-local", step: 1, required: true, "aria-label": `${label}, ${zoneName()}`, value: moment != null && wall(moment).slice(0, 19) });
  const [from, to, problem] = [field("From", view.start), field("To", view.end), h("span", { class: "critical", role: "alert" }, view.problem)];
  const onsubmit = (submit) => {
    submit.preventDefault();
    const [start, end] = [fromField(from.value), fromField(to.value)];
    if (end > start) go({ start, end });
    else problem.textContent = BACKWARDS;
  };
  const form = h("form", { class: "row", onsubmit, hidden: true }, from, to, h("button", {}, "Show"));
  const other = button("Span…", "span", () => (form.hidden = !form.hidden), { "aria-pressed": String(!view.seconds && view.play == null) });
  const download = h("a", { class: "button", href: `api/devices/${id}/estimates.csv?${new URLSearchParams(view.query)}`, download: true }, "CSV");
  return [spans, other, button("Zoom out", "zoom out", onZoomOut), download, form, problem];
}
