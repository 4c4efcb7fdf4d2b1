import { ask, choice, reason } from "./dialog.js";
import { api, every, h, panel, redraw } from "./dom.js";
import { RANKS, SIGNS, dated, epoch, title, words, zone } from "./format.js";
import { logItem } from "./logbook.js";

const STATES = {
  unacknowledged: "Active, not acknowledged",
  returned: "Back to normal, not acknowledged",
  acknowledged: "Active, acknowledged",
  closed: "Closed",
};
const SHELVES = { 900: "15 minutes", 3600: "1 hour", 28800: "8 hours", 86400: "24 hours" };

export const needsAttention = (alarm) => !alarm.acknowledged && alarm.state !== "shelved" && alarm.priority !== "advisory";
export const byUrgency = (a, b) => RANKS[b.priority] - RANKS[a.priority] || b.id - a.id;

function controls(alarm, shared) {
  const subject = `${words(alarm.kind)} on ${alarm.device || "the service"}`;
  const act = async (action, body = {}) => {
    await api(`alarms/${alarm.id}/${action}`, body);
    await shared.refresh();
  };
  const atOnce = (action) => () => act(action).catch((error) => alert(`That was not done: ${error.message}.`));
  const button = (label, onclick, more = {}) =>
    h("button", { type: "button", "data-key": `${alarm.id} ${label}`, "aria-label": `${label} ${subject}`, onclick, ...more }, label);
  const shelve = () =>
    ask(`Shelve ${subject}`, [choice("For", "seconds", SHELVES), reason()], "Shelve", ({ seconds, comment }) => act("shelve", { seconds: Number(seconds), comment }));
  const comment = () => ask(`Acknowledge ${subject}`, reason("Comment"), "Acknowledge", (body) => act("ack", body));
  const clear = () => ask(`Clear ${subject}`, reason("Only if the machine has been checked. What was found or done?"), "Clear", (body) => act("clear", body));
  const may = shared.role === "operator" && alarm.state !== "closed";
  const playback = alarm.worst_at && `#/device/${alarm.device}?play=${epoch(alarm.worst_at)}`;
  return h(
    "div",
    { class: "row" },
    playback && h("a", { class: "button", href: playback, "data-key": `${alarm.id} play`, "aria-label": `Play back ${subject}` }, "Play back"),
    may && (alarm.state === "shelved" ? button("Unshelve", atOnce("unshelve")) : button("Shelve", shelve)),
    may && !alarm.acknowledged && [button("Comment", comment), button("Acknowledge", atOnce("ack"), { class: "primary" })],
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
    item.className = `alarm ${alarm.priority} ${alarm.state} ${needsAttention(alarm) ? "calling" : ""}`;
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
  const log = h("ul", { class: "log scroll", tabindex: 0, "aria-label": "Log" });
  every(200, signal, async () => {
    drawAlarms(open, shared.alarms.filter((alarm) => alarm.state !== "closed"), shared, "No open alarms.");
    drawAlarms(closed, shared.alarms.filter((alarm) => alarm.state === "closed"), shared, "None.");
  });
  every(1500, signal, async () => {
    const entries = await api("alarm-log");
    const item = (entry) => logItem(entry.time, `${entry.device || "service"}, ${words(entry.kind)}`, entry.action, entry.comment, entry.who);
    redraw(log, entries[0]?.id, () => entries.map(item));
  });
  return h("div", { class: "stack" }, h("h1", {}, "Alarms"), panel("Open", open), panel("Closed in the last day", closed), panel(`Log, ${zone()}`, log));
}
