// Alarms that are one call for attention, and the words for how each stands.
import { h } from "./dom.js";
import { SIGNS, title, words } from "./format.js";
import { dated } from "./time.js";

// The most demanding first. Each has its own sign and outline, so that none is told by colour alone.
const STATES = {
  unacknowledged: "! Active, not acknowledged",
  returned: "↩ Back to normal, not acknowledged",
  acknowledged: "✓ Active, acknowledged",
  shelved: "‖ Shelved",
  closed: "× Closed",
};

export const isOpen = (alarm) => alarm.state !== "closed";
export const isCalling = (alarm) => !alarm.acknowledged && alarm.state !== "shelved" && alarm.priority !== "advisory";
export const byUrgency = (a, b) => b.urgency - a.urgency || a.id - b.id;

function groupedBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) groups.set(keyOf(item), [...(groups.get(keyOf(item)) ?? []), item]);
  return [...groups.values()];
}

// Lists of alarms, in the order in which they are given.
export const episodesOf = (alarms) => groupedBy(alarms, (alarm) => alarm.episode);
export const namesOf = (episode) => [...new Set(episode.map((alarm) => words(alarm.kind)))].join(", ");
export const headingOf = (episode) => `${SIGNS[episode[0].priority]} ${title(namesOf(episode))}`;
// The alarm whose state is the episode's.
export const mostDemanding = (episode) => Object.keys(STATES).flatMap((state) => episode.filter((alarm) => alarm.state === state))[0];

export function stateBadge(alarm) {
  const until = alarm.state === "shelved" ? ` until ${dated(alarm.shelved_until)}${alarm.active ? ", still active" : ""}` : "";
  return h("span", { class: `badge ${alarm.state}` }, alarm.withdrawn ? "× Withdrawn" : STATES[alarm.state] + until);
}

// Who has dealt with these alarms, when and why.
export function handlings(episode) {
  const all = episode.flatMap((alarm) => Object.entries(alarm.handled).map(([action, handling]) => ({ alarm, action, ...handling })));
  const signed = ({ who, time }) => ` by ${who} at ${dated(time)}`;
  return groupedBy(all, (each) => each.action + signed(each)).map((deeds) => {
    const [{ action, comment }, which] = [deeds[0], deeds.length < episode.length ? `${namesOf(deeds.map((each) => each.alarm))} ` : ""];
    return h("p", { class: "handled" }, title(which + action), signed(deeds[0]), comment && [": ", h("q", {}, comment)]);
  });
}
