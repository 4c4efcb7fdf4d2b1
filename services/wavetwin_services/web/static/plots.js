// One quantity over time: the estimate with every peak, its band, the sensor's readings, the limits
// that were in force, and marks for events and the logbook.
import { h } from "./dom.js";
import { BAND, amount, digits, prefixed, title, words } from "./format.js";
import { zoneName } from "./preferences.js";
import { dragToZoom } from "./spans.js";
import { epoch, wall } from "./time.js";

const HEIGHTS = { large: 190, glance: 170, small: 104 };
const UNMARKED = () => ({ events: [], entries: [] });

// A canvas cannot read CSS variables, so they are resolved through an element.
function colour(element, name) {
  element.style.color = `var(--${name})`;
  return getComputedStyle(element).color;
}

export function sizeOf(series) {
  return [...series.low, ...series.high].reduce((most, value) => Math.max(most, Math.abs(value)), 0);
}

// A row of nulls goes into each gap, so that no line is drawn across it.
function columns({ time, width }, series, scale, zero) {
  const steps = time.slice(1).map((each, row) => each - time[row]);
  const gap = 4 * Math.max(width, steps.toSorted((a, b) => a - b)[steps.length >> 1] ?? 0);
  const rows = [];
  time.forEach((moment, row) => {
    if (steps[row - 1] > gap) rows.push([moment - gap / 2, null, null, null, null, null]);
    const [low, high, band] = [series.low[row], series.high[row], 2 * series.sd?.[row]];
    const values = [high == null ? null : high + band, low == null ? null : low - band, high, low, series.measured?.[row]];
    rows.push([moment, ...values.map((value) => (value == null ? null : (value - zero) / scale))]);
  });
  return [0, 1, 2, 3, 4, 5].map((column) => rows.map((row) => row[column]));
}

const peakTime = (event) => epoch(event.peak_time ?? event.start);
const labelOf = (event) => title(event.kind) + (event.sensor || !event.parts.length ? "" : `: ${event.parts.map(words).join(", ")}`);

function timeLabels(_chart, ticks) {
  const span = ticks.at(-1) - ticks[0];
  const part = span > 20 * 86400 ? [0, 10] : span > 86400 ? [5, 16] : span > 1200 ? [11, 16] : span > 6 ? [11, 19] : [14, 22];
  return ticks.map((tick) => wall(tick).slice(...part).replace("T", " "));
}

// One at a `glance` has its limits always in view, and cannot be zoomed.
export function plot(name, unit, { signal, size: format, marks = UNMARKED, onZoomOut }) {
  const [height, large, isGlance] = [HEIGHTS[format], format === "large", format === "glance"];
  const [heading, readout, probe, frame] = [h("span"), h("span", { title: BAND }), h("span", { hidden: true }), h("div", { role: "img" })];
  const [element, playhead] = [h("div", { class: `plot ${format}` }, h("h3", {}, heading, readout, probe), frame), h("div", { class: "playhead", hidden: true })];
  const paint = (variable) => () => colour(probe, variable);
  let [scale, zero, size, history, levels, drawn, isInSight, pointed] = [1, 0, 0, null, [], null, false, null];

  // A limit is brought into view once the signal has come half way to it.
  function range(chart) {
    const shown = chart.data.slice(3).flat().filter((value) => value != null);
    if (!shown.length) return [0, 1];
    const [least, most] = [Math.min(...shown), Math.max(...shown)];
    const near = levels.map((level) => level.at).filter((at) => isGlance || Math.max(least - at, at - most) < (most - least) / 2);
    const band = Math.abs(chart.data[1].at(-1) - chart.data[3].at(-1)) || 0;
    const [low, high] = [Math.min(least - band, ...near), Math.max(most + band, ...near)];
    const pad = (high - low) / 12 || Math.abs(high) / 10 || 1;
    return [low - pad, high + pad];
  }

  function decorate(chart) {
    const { ctx, bbox: box } = chart;
    const line = (variable, dash, ...[x1, y1, x2, y2]) => {
      Object.assign(ctx, { strokeStyle: colour(probe, variable), fillStyle: colour(probe, variable), lineWidth: devicePixelRatio });
      ctx.setLineDash(dash.map((length) => length * devicePixelRatio));
      ctx.stroke(new Path2D(`M${x1} ${y1}L${x2} ${y2}`));
    };
    const across = (moment) => chart.valToPos(moment, "x", true);
    ctx.save();
    Object.assign(ctx, { font: `${11 * devicePixelRatio}px system-ui`, textAlign: "left", textBaseline: "bottom" });
    for (const level of levels) {
      const [y, left, right] = [chart.valToPos(level.at, "y", true), across(level.start), across(level.end)];
      if (y < box.top || y > box.top + box.height) continue;
      line(level.priority === "advisory" ? "quiet" : level.priority, [6, 4], left, y, right, y);
      Object.assign(ctx, { strokeStyle: colour(probe, "panel"), lineWidth: 3 * devicePixelRatio, lineJoin: "round" });
      ctx.setLineDash([]);
      ctx.strokeText(title(level.kind), left + 4, y - 1);
      ctx.fillText(title(level.kind), left + 4, y - 1);
    }
    const { events, entries } = marks();
    const isShown = (moment) => history && moment >= history.start && moment <= history.end;
    let free = 0; // where the last label ended
    const upright = [
      ...entries.map((entry) => [epoch(entry.at ?? entry.time), "note", entry.text]),
      ...events.filter((event) => event.peak == null).map((event) => [epoch(event.start), event.sensor ? "warning" : "text", labelOf(event)]),
    ];
    for (const [moment, variable, label] of upright.filter(([each]) => isShown(each)).sort(([a], [b]) => a - b)) {
      const x = across(moment);
      line(variable, [2, 3], x, box.top, x, box.top + box.height);
      if (variable === "note" && !large) continue;
      const short = label.length > 32 ? `${label.slice(0, 31)}…` : label;
      const width = ctx.measureText(`${short} `).width;
      const left = Math.min(x, box.left + box.width - width);
      if (left < free) continue;
      ctx.fillText(short, left, box.top);
      free = left + width;
    }
    ctx.setLineDash([]);
    Object.assign(ctx, { strokeStyle: colour(probe, "critical"), lineWidth: devicePixelRatio });
    for (const event of events.filter((each) => each.peak != null && isShown(peakTime(each)))) {
      ctx.beginPath();
      ctx.arc(across(peakTime(event)), chart.valToPos((event.peak - zero) / scale, "y", true), 3.5 * devicePixelRatio, 0, 2 * Math.PI);
      ctx.stroke();
    }
    ctx.restore();
  }

  function valueAt(row) {
    const series = history.series[name];
    if (series?.high?.[row] == null) return series?.high ? "no estimate" : "";
    const peak = Math.abs(series.low[row]) > Math.abs(series.high[row]) ? series.low[row] : series.high[row];
    const band = (2 * series.sd[row]) / scale;
    const fine = Math.max(Math.min(size / scale, 100 * band || Infinity), size / scale / 1000);
    return band ? `${digits((peak - zero) / scale, fine)} ± ${digits(band, fine)} ${prefixed(unit, size)[0]}` : amount(peak, unit, size);
  }

  // Under the pointer, with its time; or else at the playhead, or at the end.
  function read({ cursor, data }) {
    if (!drawn) return;
    const hovered = cursor.idx == null || cursor.left < 0 ? null : data[0][cursor.idx];
    const row = hovered == null ? (pointed ?? history.time.length - 1) : history.time.indexOf(hovered);
    const when = hovered == null ? "" : `${wall(hovered).slice(history.end - history.start > 86400 ? 0 : 11, history.width < 1 ? 22 : 19).replace("T", " ")} · `;
    readout.textContent = when + valueAt(row);
  }

  const axis = { stroke: paint("quiet"), font: "11px system-ui", grid: { stroke: paint("line"), width: 1 }, ticks: { show: false } };
  const bare = { points: { show: false } };
  const estimate = { ...bare, stroke: paint("estimate"), width: 1.4 };
  const chart = new uPlot(
    {
      width: 300,
      height,
      legend: { show: false },
      padding: [14, 8, 0, 0],
      tzDate: (seconds) => uPlot.tzDate(new Date(seconds * 1000), zoneName()),
      cursor: { y: false, points: { show: false }, sync: { key: isGlance ? null : "time" }, bind: { mousedown: () => null, dblclick: () => null } },
      scales: { x: { range: () => (history ? [history.start, history.end] : [0, 1]) }, y: { range } },
      axes: [{ ...axis, size: 20, gap: 2, space: 90, values: timeLabels }, { ...axis, size: 52, space: 24, values: (_, ticks) => ticks.map((tick) => +tick.toPrecision(6)) }],
      series: [{}, { ...bare, width: 0 }, { ...bare, width: 0 }, estimate, estimate, { paths: () => null, points: { show: true, size: 2.2, width: 0, fill: paint("measured") } }],
      bands: [{ series: [1, 2], fill: paint("band") }, { series: [3, 4], fill: paint("estimate") }],
      hooks: { draw: [decorate], setCursor: [read] },
    },
    [[], [], [], [], [], []],
    frame,
  );
  chart.over.append(playhead);
  if (!isGlance) dragToZoom(chart, onZoomOut);

  // A moored hull has dozens of plots, so only those in sight are drawn.
  function draw() {
    if (!isInSight || !history || drawn === history) return;
    drawn = history;
    chart.setData(history.series[name]?.low ? columns(history, history.series[name], scale, zero) : [[], [], [], [], [], []]);
    read(chart);
  }
  const resizing = new ResizeObserver(() => frame.clientWidth && chart.setSize({ width: frame.clientWidth, height }));
  const sighting = new IntersectionObserver((changes) => {
    isInSight = changes.at(-1).isIntersecting;
    draw();
  }, { rootMargin: "100%" });
  for (const observer of [resizing, sighting]) observer.observe(frame);
  signal.addEventListener("abort", () => {
    for (const observer of [resizing, sighting]) observer.disconnect();
    chart.destroy();
  });

  return {
    element,
    show(shown) {
      history = shown;
      size = history.series[name]?.low ? sizeOf(history.series[name]) : 0;
      const [label] = prefixed(unit, size);
      [, scale, zero] = prefixed(unit, size);
      const own = history.limits.filter((limit) => limit.quantity === name);
      levels = own.flatMap((limit) => (limit.side === "either" ? [1, -1] : [1]).map((sign) => ({ ...limit, at: (sign * limit.limit - zero) / scale })));
      heading.textContent = title(name) + (label && `, ${label}`);
      frame.ariaLabel = `${title(name)} over time, at most ${amount(size, unit)}`;
      draw();
    },
    // At the `moment` and the `row` of a playback, or at null for none. It draws nothing on the canvas.
    point(values) {
      playhead.hidden = !values;
      if (values && !(isInSight && drawn)) return;
      if (values) playhead.style.transform = `translateX(${chart.valToPos(values.moment, "x")}px)`;
      if (pointed === (values?.row ?? null)) return;
      pointed = values?.row ?? null;
      read(chart);
    },
  };
}
