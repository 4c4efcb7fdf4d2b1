// The zone and the units of this browser: the site's, unless others have been chosen here.

export const CHOICES = {
  angle: ["Angles", { rad: "Radians", deg: "Degrees" }],
  rotation: ["Rotation", { "rad/s": "rad/s", rpm: "rpm", "deg/s": "Degrees a second" }],
  force: ["Forces", { N: "Newtons", t: "Tonnes" }],
};
const LOCAL = new Intl.DateTimeFormat().resolvedOptions().timeZone;
let site = {};

export function followSite(settings) {
  site = settings;
}

export const zones = () => ({ ...(site.timezone && { site: `The site's: ${site.timezone}` }), local: `Local: ${LOCAL}`, UTC: "UTC" });

export function preferred(name) {
  const options = Object.keys(name === "zone" ? zones() : CHOICES[name][1]);
  return options.includes(localStorage[name]) ? localStorage[name] : (site[name] ?? options[0]);
}

export const zoneName = () => ({ site: site.timezone, local: LOCAL, UTC: "UTC" })[preferred("zone")];

// As the service takes them, for the sentences that it writes.
export const display = () => ({ timezone: zoneName(), ...Object.fromEntries(Object.keys(CHOICES).map((name) => [name, preferred(name)])) });
