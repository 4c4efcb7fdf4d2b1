// Times in the chosen zone. Numbers are seconds since 1970, and texts are ISO 8601.
import { zoneName } from "./preferences.js";

const formats = new Map();

function zonePart(seconds, style) {
  const key = `${zoneName()} ${style}`;
  if (!formats.has(key)) formats.set(key, new Intl.DateTimeFormat("en-GB", { timeZone: zoneName(), timeZoneName: style }));
  return formats.get(key).formatToParts(seconds * 1000).find((part) => part.type === "timeZoneName").value;
}

function ahead(seconds) {
  const [, sign, hours = 0, minutes = 0] = zonePart(seconds, "longOffset").match(/([+−-])(\d+):(\d+)/) ?? [];
  return (sign === "+" ? 1 : -1) * (3600 * hours + 60 * minutes);
}

export const now = () => Date.now() / 1000;
export const iso = (seconds) => new Date(seconds * 1000).toISOString();
export const epoch = (text) => Date.parse(text) / 1000;
// Its label at that time, which summer time changes.
export const zone = (seconds = now()) => zonePart(seconds, "short");
// As an ISO text, but of the chosen zone's clock.
export const wall = (seconds) => iso(seconds + ahead(seconds));
export const clock = (seconds) => wall(seconds).slice(11, 19);

export function fromField(text) {
  const asIfUtc = epoch(`${text}Z`);
  return asIfUtc - ahead(asIfUtc - ahead(asIfUtc));
}

// With its date and its zone's label, where those are not today's.
export function dated(text) {
  const [seconds, today] = [epoch(text), wall(now()).slice(0, 10)];
  const day = wall(seconds).slice(0, 10);
  return [day !== today && day, clock(seconds), zone(seconds) !== zone() && zone(seconds)].filter(Boolean).join(" ");
}

// The same, but always with the label.
export const stamp = (text) => dated(text) + (zone(epoch(text)) === zone() ? ` ${zone()}` : "");

export const zoneLine = () => `Time zone: ${zoneName()}.`;
