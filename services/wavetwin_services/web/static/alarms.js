import { api, every, h, panel, redraw } from "./dom.js";
import { RANKS, SIGNS, dated, epoch, title, words } from "./format.js";

const STATES = {
  unacknowledged: "Active, not acknowledged",
  returned: "Back to normal, not acknowledged",
  acknowledged: "Active, acknowledged",
  closed: "Closed",
};
const SHELVES = { "15 min": 900, "1 h": 3600, "8 h": 28800 };

export const needsAttention = (alarm) => !alarm.acknowledged && alarm.state !== "shelved" && alarm.priority !== "advisory";
export const byUrgency = (a, b) => RANKS[b.priority] - RANKS[a.priority] || b.id - a.id;

function controls(alarm, shared) {
  const subject = `${words(alarm.kind)} on ${alarm.device || "the service"}`;
  const act = async (action, body = {}) => {
    try {
      await api(`alarms/${alarm.id}/${action}`, body);
      await shared.refresh();
    } catch (error) {
      alert(`That was not done: ${error.message}.`);
    }
  };
  const button = (label, onclick, more = {}) =>
    h("button", { type: "button", "data-key": `${alarm.id} ${label}`, "aria-label": `${label} ${subject}`, onclick, ...more }, label);
  const shelves = Object.entries(SHELVES).map(([label, seconds]) => button(`For ${label}`, () => act("shelve", { seconds }), { hidden: true }));
  const offer = (click) => {
    for (const each of [click.target, ...shelves]) each.hidden = !each.hidden;
    shelves[0].focus();
  };
  const clear = () => {
    const comment = prompt(`Clear ${subject} only if the machine has been checked. What was found or done?`);
    if (comment != null) act("clear", { comment: comment.slice(0, 500) });
  };
  const may = shared.role === "operator" && alarm.state !== "closed";
  const playback = alarm.worst_at && `#/device/${alarm.device}?play=${epoch(alarm.worst_at)}`;
  return h(
    "div",
    { class: "row" },
    playback && h("a", { class: "button", href: playback, "data-key": `${alarm.id} play`, "aria-label": `Play back ${subject}` }, "Play back"),
    may && (alarm.state === "shelved" ? button("Unshelve", () => act("unshelve")) : [button("Shelve", offer), ...shelves]),
    may && !alarm.acknowledged && button("Acknowledge", () => act("ack")),
    may && alarm.latched && button("Clear", clear),
  );
}

// Each alarm keeps its element, so that a rising count does not move a button from under a finger.
export function drawAlarms(list, alarms, shared, empty) {
  const known = new Map([...list.children].map((item) => [item.alarmId, item]));
  const items = alarms.map((alarm) => {
    const item = known.get(alarm.id) ?? Object.assign(h("li", {}, h("div"), h("div")), { alarmId: alarm.id });
    const state = STATES[alarm.state] ?? `Shelved until ${dated(alarm.shelved_until)}`;
    const facts = [state, alarm.latched && "latched", `raised ${dated(alarm.raised)}`, alarm.count > 1 && `${alarm.count} times`, alarm.late && "found late"];
    item.className = `alarm ${alarm.priority} ${alarm.state}`;
    redraw(item.firstChild, alarm, () => [
      h("strong", {}, `${SIGNS[alarm.priority]} ${title(alarm.kind)} · ${alarm.device || "service"} · ${alarm.priority}`),
      h("p", {}, alarm.message),
      h("p", {}, h("span", { class: "quiet" }, facts.filter(Boolean).join(" · "))),
    ]);
    redraw(item.lastChild, [alarm.state, alarm.acknowledged, alarm.worst_at, shared.role], () => controls(alarm, shared));
    return item;
  });
  redraw(list, alarms.map((alarm) => alarm.id), () => (items.length ? items : h("li", { class: "quiet" }, empty)));
}

export function alarmsPage({ shared, signal }) {
  const [open, closed] = [0, 1].map(() => h("ul", { class: "alarms" }));
  const log = h("table");
  every(200, signal, async () => {
    drawAlarms(open, shared.alarms.filter((alarm) => alarm.state !== "closed"), shared, "No open alarms.");
    drawAlarms(closed, shared.alarms.filter((alarm) => alarm.state === "closed"), shared, "None.");
  });
  every(1500, signal, async () => {
    const entries = await api("alarm-log");
    const cells = (entry) => [dated(entry.time), `${entry.device || "service"}: ${words(entry.kind)}`, entry.action, entry.comment, entry.who];
    redraw(log, entries[0]?.id, () => [
      h("tr", {}, ["Time, UTC", "Alarm", "What", "Note", "Who"].map((name) => h("th", {}, name))),
      ...entries.map((entry) => h("tr", {}, cells(entry).map((cell) => h("td", {}, cell)))),
    ]);
  });
  const scrolling = h("div", { class: "scroll", tabindex: 0, role: "region", "aria-label": "Log" }, log);
  return h("div", { class: "stack" }, h("h1", {}, "Alarms"), panel("Open", open), panel("Closed in the last day", closed), panel("Log", scrolling));
}
