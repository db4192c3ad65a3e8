// While the daemon compiles its decoder, say how far it has got.

import { byId, setText } from "./dom.js";

const POLL_MS = 1000;

export async function showWarming() {
  const response = await fetch("healthz").catch(() => null);
  const progress = response?.headers.get("Streamer-Progress");
  byId("warming").hidden = !progress;
  if (!progress) return;
  setText(
    byId("warming"),
    `Getting ready: ${progress}. The first start takes a minute. Notes played meanwhile are kept.`,
  );
  setTimeout(showWarming, POLL_MS);
}
