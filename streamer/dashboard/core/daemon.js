// The daemon's addresses. They are relative, so the page also works under a reverse proxy's prefix.

const UPGRADE_REQUIRED = 426;

export const STREAM = new URLSearchParams(location.search).get("stream") || "default";

/** @param {string} file */
export const streamPath = (file) => `streams/${encodeURIComponent(STREAM)}/${file}`;

/** The stream is named so that a proxy in front of several daemons picks this one. */
export const takesPath = (rest = "") => `takes${rest}?${new URLSearchParams({ stream: STREAM })}`;

/** @param {string} stream */
export const dashboardUrl = (stream) => `?${new URLSearchParams({ stream })}`;

/** @param {{stream: string, client?: string}} query */
export function openSocket(query) {
  const url = new URL(`ws?${new URLSearchParams(query)}`, location.href);
  url.protocol = url.protocol.replace("http", "ws");
  return new WebSocket(url);
}

/**
 * Why the daemon refuses this stream's socket, if it does. Browsers hide that, but a plain request shows it.
 * @returns {Promise<string | null>}
 */
export const refusal = () =>
  get(`ws?${new URLSearchParams({ stream: STREAM })}`).then(
    () => null,
    ({ status, message }) => (status && status !== UPGRADE_REQUIRED ? message : null),
  );

/** @type {(message: string, status: number) => Error} */
const failure = (message, status) => Object.assign(new Error(message), { status });

/**
 * An error has the daemon's own words and `status`, which is 0 if it did not answer.
 * @param {string} path
 * @param {RequestInit} options
 */
async function request(path, options) {
  const response = await fetch(path, options).catch(() => Promise.reject(failure("the daemon does not answer", 0)));
  if (!response.ok) throw failure((await response.text()).trim().replace(/\.$/, ""), response.status);
  return response;
}

let inFlight = new AbortController();

/** A request that went out on a dead network would wait for minutes, and hold up the next. */
export function abandonRequests() {
  inFlight.abort();
  inFlight = new AbortController();
}

/** @param {string} path */
const get = (path) => request(path, { signal: inFlight.signal });

/** @param {string} path */
export const remove = (path) => request(path, { method: "DELETE" });

/** @param {string} path */
export async function getJson(path) {
  const response = await get(path);
  return response.json().catch(() => Promise.reject(failure("the daemon's answer was cut off", 0)));
}
