// What must be seen and heard on every page: the worst alarm, and a service that is failing or gone.
import { button, every, h, redraw } from "./dom.js";
import { episodesOf, isCalling, isOpen, namesOf } from "./episodes.js";
import { SIGNS } from "./format.js";
import { locate } from "./service.js";
import { keepSounding } from "./sound.js";
import { iso, stamp } from "./time.js";

const HUSH = 600_000; // ms

const named = (episode) => `${SIGNS[episode[0].priority]} ${episode[0].device || "The service"}: ${namesOf(episode)}`;

// Its class and its words.
function bannerOf(alarms) {
  const calling = episodesOf(alarms.filter(isCalling));
  const [worst] = episodesOf(alarms.filter((alarm) => alarm.active && alarm.priority !== "advisory"));
  if (!calling.length) return worst ? [`${worst[0].priority} answered`, `${named(worst)}. Still active.`] : ["quiet", "No alarm is waiting."];
  const [first, more] = [calling[0], calling.length > 1 ? `, and ${calling.length - 1} more` : ""];
  const isWorse = worst && worst[0].urgency > first[0].urgency && !isCalling(worst[0]);
  return [first[0].priority, `${isWorse ? `${named(worst)}. Also ` : ""}${named(first)}${more}. Not acknowledged.`];
}

export function keepNotices(shared, signal) {
  const [banner, offline, count] = ["banner", "offline", "alarm-count"].map((id) => document.getElementById(id));
  let [failing, hushedUntil] = ["", 0];

  // A service whose store is full can raise no alarm about that.
  every(2000, signal, async () => {
    const { problems = {} } = await (await fetch(locate("healthz"), { signal: AbortSignal.timeout(8000) })).json();
    failing = Object.entries(problems).map(([part, problem]) => `${part}: ${problem}.`).join(" ");
  });

  every(250, signal, () => {
    const [{ isLost, heard }, [level, text]] = [shared.contact, bannerOf(shared.alarms)];
    if (!isLost) hushedUntil = 0;
    const isHushed = Date.now() < hushedUntil;
    if (!isHushed && (isLost || level === "critical")) keepSounding();

    const trouble = isLost ? `No contact with the service since ${stamp(iso(heard / 1000))}. Nothing here is current, and nobody may be paged.` : failing;
    const hush = () => button("Silence for 10 min", "hush", () => (hushedUntil = Date.now() + HUSH));
    offline.hidden = !trouble;
    redraw(offline, [trouble, isHushed], () => [h("span", {}, `◆ ${trouble}`), isLost && !isHushed && hush()]);
    document.body.classList.toggle("offline", isLost);

    [banner.className, banner.hidden] = [level, isLost && level === "quiet"];
    redraw(banner, [text, shared.role], () => (shared.role ? h("a", { href: "#/alarms" }, text) : "Connecting…"));
    const open = episodesOf(shared.alarms.filter(isOpen)).length;
    count.textContent = isLost ? "(?)" : open ? `(${open})` : "";
    document.title = isLost ? "◆ No contact · wavetwin" : level in SIGNS ? `${text} · wavetwin` : "wavetwin";
  });
}
