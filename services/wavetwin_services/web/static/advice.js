// What would suit the present sea, and what it would do to the margins.
import { every, h, panel, redraw } from "./dom.js";
import { amount, title } from "./format.js";
import { api } from "./service.js";

const margin = (share) => (share > 0 ? `${Math.round(100 * Math.min(share, 1))} %` : "exceeded");

function suggestion(setting) {
  const row = (each) => h("tr", {}, [title(each.kind), margin(each.present), margin(each.advised)].map((text) => h("td", {}, text)));
  const head = h("tr", {}, ["Margin", "As set", "As advised"].map((name) => h("th", {}, name)));
  return h("div", {}, h("p", {}, setting.text), setting.advised && h("table", {}, head, setting.margins.map(row)));
}

function content(advice) {
  const share = Math.round((100 * advice.absorbed_power) / advice.power_bound);
  const tide = advice.tide ? `, with the tide at ${amount(advice.tide, "m", 1)}` : "";
  return [
    h("p", {}, `Absorbs ${amount(advice.absorbed_power, "W")}: ${share} % of the theoretical ${amount(advice.power_bound, "W")}.`),
    advice.withheld && h("p", { class: "warning" }, `▲ In alarm: ${advice.withheld}.`),
    ...advice.settings.map(suggestion),
    h("p", { class: "quiet" }, `Simulated from the device file, in a sea of ${amount(advice.hm0, "m")} and ${amount(advice.te, "s", 10)}${tide}.`),
  ];
}

export function advicePanel(path, signal) {
  const body = h("div", { class: "advice" });
  const element = panel("Advice for this sea", body);
  element.hidden = true;
  every(2000, signal, async () => {
    const advice = await api(`${path}/advice`);
    element.hidden = !advice;
    if (advice) redraw(body, advice, () => content(advice));
  });
  return element;
}
