// How this browser shows times and units. The service itself keeps UTC and SI.
import { ask, choice } from "./dialog.js";

const CHOICES = {
  zone: ["Time", { local: "Local", UTC: "UTC" }],
  angle: ["Angles", { rad: "Radians", deg: "Degrees" }],
  rotation: ["Rotation", { "rad/s": "rad/s", rpm: "rpm", "deg/s": "Degrees a second" }],
  force: ["Forces", { N: "Newtons", t: "Tonnes" }],
};

export function preferred(name) {
  const options = Object.keys(CHOICES[name][1]);
  return options.includes(localStorage[name]) ? localStorage[name] : options[0];
}

export function askPreferences(changed) {
  const fields = Object.entries(CHOICES).map(([name, [label, options]]) => choice(label, name, options, preferred(name)));
  ask("Time and units", fields, "Apply", (chosen) => changed(Object.assign(localStorage, chosen)));
}
