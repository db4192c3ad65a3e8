// Dropped or chosen files. The daemon reads each into a stream of its own, so the take in view is left as it is.

import { STREAM, dashboardUrl, getJson, openSocket, takesPath } from "../core/daemon.js";
import { byId } from "../core/dom.js";
import { keepMatches } from "../library/matches.js";
import { complain, tell } from "../core/notices.js";
import { freeName } from "../library/streams.js";

const PART_BYTES = 2 ** 19; // as base64, well within the limit on a message
const MATCH_WAIT_MS = 3000; // the search ends a little after the transcription, and too few notes get none

export const FROM_THE_TOP = "#top";

export function setUpFiles() {
  const warning = sessionStorage.getItem(`warning ${STREAM}`); // about the file that this page shows
  sessionStorage.removeItem(`warning ${STREAM}`);
  if (warning) complain(`Take care: ${warning}.`);
  const chooser = byId("file");
  byId("open-file").onclick = () => chooser.click();
  chooser.onchange = () => {
    open([...chooser.files]);
    chooser.value = "";
  };
  for (const type of ["dragover", "dragleave", "drop"]) {
    addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dropping", type === "dragover");
      if (type === "drop") open([...event.dataTransfer.files]);
    });
  }
}

async function open(files) {
  const [streams, problems] = [[], []];
  for (const file of files) {
    tell(`Transcribing ${file.name}…`, { lasting: true });
    try {
      const [inMemory, takes] = await Promise.all([getJson("streams"), getJson(takesPath())]);
      const title = file.name.replace(/\.[^.]*$/, "");
      const stream = freeName(title, [...inMemory, ...takes.map(({ stream: name }) => ({ name }))]);
      await upload(file, stream, title);
      streams.push(stream);
    } catch (error) {
      problems.push(`${file.name}: ${error.message}.`);
    }
  }
  if (problems.length) complain(problems.join(" ") + (streams.length ? " The other files are in the list of streams." : ""));
  else if (streams.length) location.assign(dashboardUrl(streams[0]) + FROM_THE_TOP);
}

function upload(file, stream, title) {
  const socket = openSocket(stream);
  let [hasLibrary, awaitsMatch, loaded, hasNotes] = [false, false, false, false];
  return new Promise((resolve, reject) => {
    socket.onopen = () => sendParts(socket, file).catch(reject);
    socket.onclose = () => reject(new Error("the daemon closed the connection"));
    socket.onmessage = ({ data }) => {
      const message = JSON.parse(data);
      switch (message.type) {
        case "hello":
          hasLibrary = message.library;
          break;
        case "final":
          hasNotes = true;
          if (!loaded) awaitsMatch = hasLibrary && "melody" in message;
          break;
        case "match":
          keepMatches(stream, message);
          awaitsMatch &&= !message.final;
          break;
        case "loaded":
          loaded = true;
          if (hasNotes) socket.send(JSON.stringify({ type: "describe", title: title.slice(0, 200) }));
          setTimeout(resolve, MATCH_WAIT_MS);
          break;
        case "warning":
          sessionStorage.setItem(`warning ${stream}`, message.message);
          break;
        case "error":
          return reject(new Error(message.message));
      }
      if (loaded && !awaitsMatch) resolve();
    };
  }).finally(() => socket.close());
}

async function sendParts(socket, file) {
  const percussive = byId("claps").checked;
  for (let start = 0, more = true; more && socket.readyState === WebSocket.OPEN; start += PART_BYTES) {
    more = start + PART_BYTES < file.size;
    const content = await base64(file.slice(start, start + PART_BYTES));
    socket.send(JSON.stringify({ type: "file", name: file.name, content, more, percussive }));
  }
}

function base64(blob) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split(",")[1] ?? "");
    reader.onerror = () => reject(new Error("the browser cannot read it"));
    reader.readAsDataURL(blob);
  });
}
