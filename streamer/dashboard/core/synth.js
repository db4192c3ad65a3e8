// A small piano-like sound, from Web Audio alone.

const PARTIALS = [0, 1, 0.5, 0.22, 0.14, 0.07, 0.04, 0.02];
const DAMPING_SECONDS = 0.05;

/** @type {AudioContext} */
let audio;
/** @type {AudioNode} */
let output;
/** @type {PeriodicWave} */
let wave;

/** Made on first use, since browsers allow sound only after a click or a key. */
export function audioContext() {
  if (!audio) {
    audio = new AudioContext({ latencyHint: "interactive" });
    output = new DynamicsCompressorNode(audio);
    output.connect(audio.destination);
    wave = new PeriodicWave(audio, { imag: PARTIALS });
  }
  if (audio.state !== "running") audio.resume();
  return audio;
}

/**
 * Start a note, now or at a time on the audio clock. Returns the function that damps it, now or at a time.
 * @param {number} pitch
 * @param {number} velocity
 */
export function strike(pitch, velocity, at = 0) {
  const start = Math.max(at, audioContext().currentTime);
  const frequency = 440 * 2 ** ((pitch - 69) / 12);
  const decay = 1.1 * 2 ** ((60 - pitch) / 30);
  /** @param {number} number */
  const partial = (number) => Math.min(number * frequency, audio.sampleRate / 2);
  const string = new OscillatorNode(audio, { frequency, periodicWave: wave });
  const tone = new BiquadFilterNode(audio, { frequency: partial(3 + velocity / 20) });
  const level = new GainNode(audio, { gain: 0 });
  const damper = new GainNode(audio);
  string.connect(tone).connect(level).connect(damper).connect(output);
  tone.frequency.setTargetAtTime(partial(1.5), start, decay);
  level.gain.setTargetAtTime(0.04 + 0.3 * (velocity / 127) ** 2, start, 0.002);
  level.gain.setTargetAtTime(0, start + 0.012, decay);
  string.onended = () => damper.disconnect();
  string.start(start);
  string.stop(start + 7 * decay);
  return (end = audio.currentTime) => {
    damper.gain.setTargetAtTime(0, end, DAMPING_SECONDS);
    string.stop(Math.min(end + 8 * DAMPING_SECONDS, start + 7 * decay));
  };
}
