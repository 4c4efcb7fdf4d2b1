// The sound of a critical alarm. A browser plays none until its page has been touched, so that is shown.

const audio = new AudioContext();
const REPEAT = 3; // s
let last = -Infinity;

for (const gesture of ["pointerdown", "keydown"]) addEventListener(gesture, () => audio.resume());

export const isBlocked = () => audio.state !== "running";

export async function beep() {
  await audio.resume();
  last = audio.currentTime;
  for (const [index, pitch] of [988, 740, 988, 740].entries()) {
    const tone = new OscillatorNode(audio, { type: "square", frequency: pitch });
    tone.connect(new GainNode(audio, { gain: 0.15 })).connect(audio.destination);
    tone.start(last + 0.25 * index);
    tone.stop(last + 0.25 * index + 0.2);
  }
}

export function keepSounding() {
  if (!isBlocked() && audio.currentTime - last >= REPEAT) beep();
}
