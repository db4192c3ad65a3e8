// News fades by itself. A problem stays until it is dismissed or news replaces it.

import { byId, openDialog } from "./dom.js";

const NEWS_MS = 3000;
const MS_A_LETTER = 70; // long news takes longer to read
const [notices, news, problem] = [byId("notices"), byId("news"), byId("problem")];
let fading = 0;

byId("dismiss").onclick = () => (problem.hidden = true);

/** An open dialog covers and disables all else, so the notices move into it. */
export function placeNotices() {
  const home = openDialog() ?? byId("paper");
  if (notices.parentElement !== home) home.append(notices);
}

/** @param {string} text */
export function tell(text, { lasting = false } = {}) {
  clearTimeout(fading);
  placeNotices();
  problem.hidden = true;
  news.textContent = text;
  if (!lasting) fading = setTimeout(() => (news.textContent = ""), Math.max(NEWS_MS, MS_A_LETTER * text.length));
}

/**
 * @param {string} text
 * @param {HTMLButtonElement[]} remedies
 */
export function complain(text, ...remedies) {
  placeNotices();
  news.textContent = "";
  problem.hidden = false;
  byId("problem-text").textContent = text;
  byId("remedies").replaceChildren(...remedies);
}
