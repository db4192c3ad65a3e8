// News fades by itself. A problem stays until it is dismissed or news replaces it.

import { byId } from "./dom.js";

const NEWS_MS = 3000;
const news = byId("news");
const problem = byId("problem");
let fading;

problem.querySelector("button").addEventListener("click", () => (problem.hidden = true));

export function tell(text, { lasting = false } = {}) {
  clearTimeout(fading);
  problem.hidden = true;
  news.textContent = text;
  if (!lasting) fading = setTimeout(() => (news.textContent = ""), NEWS_MS);
}

export function complain(text) {
  news.textContent = "";
  problem.hidden = false;
  problem.querySelector("p").textContent = text;
}
