// Dropped or chosen files. The daemon reads each into a stream of its own, so the take in view is left as it is.

import { dashboardUrl, openSocket, STREAM } from "../core/daemon.js";
import { byId, element } from "../core/dom.js";
import { complain, tell } from "../core/notices.js";
import { keepMatches } from "../library/matches.js";
import { newStreamName } from "../library/streams.js";

const PART_BYTES = 2 ** 19; // as base64, well within the limit on a message

export const FROM_THE_TOP = "#top";

/** @typedef {Pick<Parts, "setting" | "sound">} Choices what the user has named, which holds for files too */

/** @param {Choices} choices */
export function setUpFiles(choices) {
  choices.sound.warn(JSON.parse(sessionStorage.getItem(`warnings ${STREAM}`) ?? "[]")); // about the file that this page shows
  sessionStorage.removeItem(`warnings ${STREAM}`);
  const chooser = byId("file");
  byId("open-file").onclick = () => chooser.click();
  chooser.onchange = () => {
    open([...(chooser.files ?? [])], choices);
    chooser.value = "";
  };
  for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
    addEventListener(type, (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dropping", type === "dragover");
      if (type === "drop") open([...event.dataTransfer.files], choices);
    });
  }
}

/**
 * @param {File[]} files
 * @param {Choices} choices
 */
async function open(files, choices) {
  if (choices.sound.offerModel()) return;
  const [streams, problems] = /** @type {string[][]} */ ([[], []]);
  for (const file of files) {
    tell(`Transcribing ${file.name}…`, { lasting: true });
    try {
      const title = file.name.replace(/\.[^.]*$/, "");
      const stream = await newStreamName(title);
      await upload(file, stream, title, choices);
      streams.push(stream);
    } catch (error) {
      problems.push(`${error.message.startsWith(file.name) ? "" : `${file.name}: `}${error.message}.`);
    }
  }
  /** @param {string} stream */
  const show = (stream) => location.assign(dashboardUrl(stream) + FROM_THE_TOP);
  const others = streams
    .slice(0, 1)
    .map((stream) => element("button", { onclick: () => show(stream) }, `Open ${stream}`));
  if (problems.length)
    complain(problems.join(" ") + (streams.length > 1 ? " The other files are under Takes." : ""), ...others);
  else if (streams.length) show(streams[0]);
}

/**
 * @param {File} file
 * @param {string} stream
 * @param {string} title
 * @param {Choices} choices
 */
function upload(file, stream, title, { setting: { set }, sound }) {
  const socket = openSocket({ stream });
  /** @param {Wire.ClientMessage} message */
  const send = (message) => socket.send(JSON.stringify(message));
  let [hasNotes, hasTitle, isSung] = [false, false, false];
  /** @type {Wire.Caution[]} */
  const warnings = [];
  return new Promise((resolve, reject) => {
    socket.onopen = () => {
      if (Object.entries(set).some(([name, value]) => name !== "type" && value !== null)) send(set);
      sendParts(file, (part) => send({ ...part, ...sound.kind })).catch(reject);
    };
    socket.onclose = () => reject(new Error("the daemon closed the connection"));
    socket.onmessage = ({ data }) => {
      /** @type {Wire.ServerMessage} */
      const message = JSON.parse(data);
      switch (message.type) {
        case "final":
          hasNotes = true;
          hasTitle ||= message.notes.some((note) => note.title);
          isSung ||= "melody" in message;
          break;
        case "match":
          if (message.final && (isSung || message.found)) keepMatches(stream, message);
          break;
        case "progress":
          tell(`Transcribing ${file.name}: ${Math.round((100 * message.heard) / message.seconds)}%`, { lasting: true });
          break;
        case "loaded":
          if (!hasNotes)
            return reject(new Error(warnings.map((each) => each.message).join("; ") || "no notes were heard in it"));
          if (hasTitle) return resolve(null);
          return send({ type: "describe", title: title.slice(0, 200) });
        case "changed":
          return resolve(null);
        case "warning":
          warnings.push(message);
          sessionStorage.setItem(`warnings ${stream}`, JSON.stringify(warnings));
          break;
        case "error":
          return reject(new Error(message.message));
      }
    };
  }).finally(() => socket.close());
}

/**
 * @param {File} file
 * @param {(message: Wire.File) => void} send
 */
async function sendParts(file, send) {
  for (let start = 0, more = true; more; start += PART_BYTES) {
    more = start + PART_BYTES < file.size;
    send({
      type: "file",
      name: file.name,
      content: await base64(file.slice(start, start + PART_BYTES)),
      more,
    });
  }
}

/** @type {(blob: Blob) => Promise<string>} */
const base64 = (blob) =>
  new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(String(reader.result).split(",")[1] ?? "");
    reader.onerror = () => reject(new Error("the browser cannot read it"));
    reader.readAsDataURL(blob);
  });
