// The daemon's addresses. They are relative, so the page also works under a reverse proxy's prefix.

export const STREAM = new URLSearchParams(location.search).get("stream") || "default";

export const streamPath = (file) => `streams/${encodeURIComponent(STREAM)}/${file}`;

/** The stream is named so that a proxy in front of several daemons picks this one. */
export const takesPath = (rest = "") => `takes${rest}?${new URLSearchParams({ stream: STREAM })}`;

export const dashboardUrl = (stream) => `?${new URLSearchParams({ stream })}`;

export function openSocket(stream) {
  const url = new URL(`ws?${new URLSearchParams({ stream })}`, location.href);
  url.protocol = url.protocol.replace("http", "ws");
  return new WebSocket(url);
}

const failure = (message, status) => Object.assign(new Error(message), { status });

/** The response. An error has the daemon's own words and `status`, which is 0 if it did not answer. */
async function request(method, path) {
  const response = await fetch(path, { method }).catch(() => Promise.reject(failure("the daemon does not answer", 0)));
  if (!response.ok) throw failure((await response.text()).trim().replace(/\.$/, ""), response.status);
  return response;
}

export const get = (path) => request("GET", path);

export const remove = (path) => request("DELETE", path);

export const getJson = async (path) => (await get(path)).json();
