// The browser's microphone, as blocks of samples.

// Voice processing is made for speech. It takes a held note for noise, and fades it out.
const UNPROCESSED = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
/** @type {Record<string, string>} */
const CAUSES = {
  NotAllowedError:
    "permission was refused. Allow the microphone in this site's settings, beside the address, and try again",
  NotFoundError: "none was found. Plug one in, and try again",
  NotReadableError: "the system will not open it. Another program may be using it",
};

/**
 * Resolves to `{rate, name, close}`. An error says what to do. `onEnd` is called if the device goes away.
 * @param {{onBlock: (samples: Float32Array) => void, onEnd: () => void}} listeners
 */
export async function openMicrophone({ onBlock, onEnd }) {
  if (!isSecureContext) throw new Error("browsers allow it only on localhost or over HTTPS");
  const context = new AudioContext(); // before any wait, while the click still counts
  /** @type {MediaStreamTrack} */
  let track;
  const close = () => {
    track?.stop();
    context.close();
  };
  try {
    const stream = await navigator.mediaDevices.getUserMedia({ audio: UNPROCESSED });
    [track] = stream.getAudioTracks();
    track.onended = onEnd;
    await context.audioWorklet.addModule(new URL("capture-worklet.js", import.meta.url));
    const capture = new AudioWorkletNode(context, "capture", { channelCount: 1, channelCountMode: "explicit" });
    capture.port.onmessage = ({ data }) => track.readyState === "live" && onBlock(data);
    context.createMediaStreamSource(stream).connect(capture).connect(context.destination); // its output is silent
  } catch (error) {
    close();
    throw new Error(CAUSES[error.name] ?? error.message);
  }
  return { rate: context.sampleRate, name: track.label, close };
}
