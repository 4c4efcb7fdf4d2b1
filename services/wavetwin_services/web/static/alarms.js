// A card for each episode, in a list that does not move under the pointer.
import { ask, choice, reason, tell, whyNot } from "./dialog.js";
import { button, every, h, panel, redraw } from "./dom.js";
import { episodesOf, handlings, headingOf, isCalling, isOpen, mostDemanding, namesOf, stateBadge } from "./episodes.js";
import { BAND, title } from "./format.js";
import { writer } from "./service.js";
import { dated, epoch, zoneLine } from "./time.js";

const SHELVES = { 900: "15 minutes", 3600: "1 hour", 28800: "8 hours", 86400: "24 hours" };
const READING = 1500; // ms for which a card that is new, or has moved, cannot be acknowledged
const AIMING = 3000; // ms for which a list keeps still after the mouse has moved over it

function controls(episode, shared) {
  const [first, open] = [episode[0], episode.filter(isOpen)];
  const subject = `${namesOf(episode)} on ${first.device || "the service"}`;
  // Only the alarms that were on the card, and only as they were: what has come since has not been read.
  const act = (action, [one, ...others]) => async (body, write) => {
    const seen = episode.map((alarm) => alarm.announced).sort().at(-1);
    await write(`alarms/${one.id}/${action}`, { ...body, seen, also: others.map((alarm) => alarm.id) });
    shared.refresh().catch(console.warn);
  };
  const atOnce = (verb, action, alarms) => ({ currentTarget, detail }) => {
    if (currentTarget.ariaDisabled || detail > 1) return; // the second click of two may have been meant for something else
    act(action, alarms)({}, writer()).catch((error) => tell(`${verb} ${subject}`, whyNot(error)));
  };
  const control = (label, onclick, more) => button(label, `${first.id} ${label}`, onclick, { "aria-label": `${label} ${subject}`, ...more });
  const [unseen, latched] = [open.filter((alarm) => !alarm.acknowledged), open.filter((alarm) => alarm.latched)];
  const shelve = () => ask(`Shelve ${subject}`, [choice("For", "seconds", SHELVES), reason()], "Shelve", act("shelve", open));
  const verb = unseen.length ? "Acknowledge" : "Add";
  const comment = () => ask(`${unseen.length ? verb : "Comment on"} ${subject}`, reason("Comment"), verb, act("ack", open));
  const clear = () =>
    ask(`Clear ${namesOf(latched)} on ${first.device}`, reason("Only if the machine has been checked. What was found or done?"), "Clear", act("clear", latched));
  const peak = episode.map((alarm) => alarm.peak_time ?? alarm.worst_at).find(Boolean);
  const playback = { class: "button", href: `#/device/${first.device}?play=${epoch(peak)}`, "data-key": `${first.id} play`, "aria-label": `Play back ${subject}` };
  return [
    peak && h("a", playback, "Play back"),
    shared.role === "operator" && open.length > 0 && [
      latched.length > 0 && control("Clear", clear),
      open.every((alarm) => alarm.state === "shelved") ? control("Unshelve", atOnce("Unshelve", "unshelve", open)) : control("Shelve", shelve),
      control("Comment", comment),
      // It keeps its place, or another button would slide under the pointer.
      unseen.length
        ? control("Acknowledge", atOnce("Acknowledge", "ack", unseen), { class: "primary acknowledge" })
        : button("✓ Seen", `${first.id} Acknowledge`, null, { class: "seen", "aria-disabled": "true" }),
    ],
  ];
}

function description(episode) {
  const line = (alarm) => {
    const facts = [
      alarm.latched && "latched",
      `raised ${dated(alarm.raised)}`,
      alarm.peak_time && `peak ${dated(alarm.peak_time)}`,
      alarm.count > 1 && `${alarm.count} times`,
      alarm.returned && `ended ${dated(alarm.returned)}`,
      alarm.late && "found late",
    ];
    const name = episode.length > 1 && h("b", {}, `${title(alarm.kind)}: `);
    const state = alarm.state !== mostDemanding(episode).state && stateBadge(alarm);
    return h("p", {}, name, alarm.text, " ", h("span", { class: "quiet" }, facts.filter(Boolean).join(" · ")), " ", state);
  };
  return [episode.map(line), handlings(episode)];
}

function drawCard(card, episode, shared) {
  const [[first], demanding, [heading, buttons, body]] = [episode, mostDemanding(episode), card.children];
  card.className = `alarm ${first.priority} ${demanding.state}${episode.some(isCalling) ? " calling" : ""}`;
  redraw(heading, episode, () => [h("strong", {}, `${headingOf(episode)} · ${first.device || "service"} · ${first.priority}`), stateBadge(demanding)]);
  redraw(body, episode, () => description(episode));
  const members = episode.map((alarm) => [alarm.id, alarm.state, alarm.acknowledged, alarm.announced, alarm.peak_time, alarm.worst_at]);
  redraw(buttons, [members, shared.role], () => controls(episode, shared));
}

function guard(card, episode) {
  const acknowledge = card.querySelector(".acknowledge");
  const place = acknowledge && Math.round((acknowledge.getBoundingClientRect().top + scrollY) / acknowledge.offsetHeight);
  const seen = JSON.stringify([place, episode.map((alarm) => [alarm.id, alarm.announced])]);
  if (seen !== card.seen) Object.assign(card, { seen, since: performance.now() });
  if (acknowledge) acknowledge.ariaDisabled = performance.now() - card.since < READING ? "true" : null;
}

// Of the alarms that are `wanted`. While the mouse is aiming, the cards stay as they are, and new ones go last.
export function alarmList({ shared, signal }, wanted, empty) {
  let [shown, cards, aimsUntil] = [[], new Map(), 0];
  const onpointermove = ({ pointerType, target }) => {
    if (pointerType === "mouse") aimsUntil = target.closest(".acknowledge") ? Infinity : performance.now() + AIMING;
  };
  const onclick = () => (aimsUntil = Math.min(aimsUntil, performance.now() + AIMING));
  const list = h("ul", { class: "alarms", onpointermove, onclick, onpointerleave: () => (aimsUntil = 0) });
  every(200, signal, () => {
    const latest = (alarm) => shared.alarms.find((each) => each.id === alarm.id) ?? alarm;
    const kept = performance.now() < aimsUntil ? shown.map((episode) => episode.map(latest)) : [];
    shown = [...kept, ...episodesOf(shared.alarms.filter((alarm) => wanted(alarm) && !kept.flat().includes(alarm)))];
    const blank = () => h("li", {}, h("div", { class: "row" }), h("div", { class: "row controls" }), h("div", { class: "said" }));
    cards = new Map(shown.map(([{ id }]) => [id, cards.get(id) ?? blank()]));
    for (const episode of shown) drawCard(cards.get(episode[0].id), episode, shared);
    const none = shared.contact.isLost ? h("li", { class: "critical" }, "Not known.") : h("li", { class: "quiet" }, empty);
    redraw(list, cards.size ? [...cards.keys()] : none.className, () => (cards.size ? [...cards.values()] : none));
    for (const episode of shown) guard(cards.get(episode[0].id), episode);
  });
  return list;
}

export const alarmsPage = (context) =>
  h(
    "div",
    { class: "stack" },
    h("h1", {}, "Alarms"),
    panel("Open", alarmList(context, isOpen, "No open alarms.")),
    panel("Closed in the last day", alarmList(context, (alarm) => !isOpen(alarm), "None.")),
    h("p", { class: "quiet" }, `${BAND} ${zoneLine()} Each alarm's history is in the `, h("a", { href: "#/logbook" }, "logbook"), "."),
  );
