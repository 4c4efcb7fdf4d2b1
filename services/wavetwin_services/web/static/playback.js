// Going through a history moment by moment, for the drawing and the plots.
import { button, h } from "./dom.js";
import { sizeOf } from "./plots.js";
import { AROUND, LIVE, go } from "./spans.js";
import { iso, stamp } from "./time.js";

export function player(view) {
  const slider = h("input", { type: "range", min: 0, max: 2 * AROUND, step: 0.02, value: 0, "aria-label": "Time in the playback" });
  const [pause, label] = [button("Pause", "pause", () => setPaused(!paused)), h("output")];
  let [offset, paused] = [0, false];
  function setPaused(isPaused) {
    paused = isPaused;
    pause.textContent = paused ? "Play" : "Pause";
  }
  slider.addEventListener("input", () => {
    offset = Number(slider.value);
    setPaused(true);
  });
  const heading = h("strong", {}, `Playback, not live. Zero is ${stamp(iso(view.play))}`);
  return {
    element: h("div", { class: "panel row player", role: "group", "aria-label": "Playback" }, heading, pause, slider, label, button("Back to now", "now", () => go({ seconds: LIVE }))),
    // Returns the moment that it has come to.
    advance(elapsed) {
      if (!paused) slider.value = offset = (offset + elapsed) % (2 * AROUND);
      label.textContent = `${(offset - AROUND).toFixed(1).replace("-", "−")} s`;
      return view.start + offset;
    },
  };
}

// A function from a moment to the values then, as a schematic takes them.
export function reader(history) {
  const middle = (name, row) => (history.series[name]?.low?.[row] == null ? null : (history.series[name].low[row] + history.series[name].high[row]) / 2);
  const known = Object.entries(history.series).filter(([, series]) => series.low);
  const mean = (name, low) => low.reduce((sum, _, row) => sum + middle(name, row), 0) / low.filter((each) => each != null).length;
  const means = Object.fromEntries(known.map(([name, { low }]) => [name, mean(name, low)]));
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
