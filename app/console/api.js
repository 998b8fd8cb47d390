// Calls the public API. A failure is an Error fit to show.

import { askForKey, storedKey } from "./key.js";

const PATIENCE_MS = 60_000;

export const get = (path, query) => send(withQuery(path, query), {});
export const getFile = (path, query) => send(withQuery(path, query), {}, "blob");
export const post = (path, body, headers) => write("POST", path, body, headers);
export const put = (path, body) => write("PUT", path, body);

function withQuery(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => (value ?? "") !== "");
  return given.length ? `${path}?${new URLSearchParams(given)}` : path;
}

function write(method, path, body, headers = {}) {
  headers = { "Content-Type": "application/json", ...headers };
  return send(path, { method, body: JSON.stringify(body), headers });
}

export const pathOf = (list, id) => `${list}/${encodeURIComponent(id)}`;

async function send(path, options, form = "json") {
  for (;;) {
    const key = storedKey();
    const response = await reach(path, options, key);
    // Another call may have been given a key while this one was on its way.
    if (response.status === 401 && (key !== storedKey() || (await askForKey()))) continue;
    const answer = await response[response.ok ? form : "json"]().catch(() => null);
    if (response.ok && answer) return answer;
    const detail = answer?.detail ?? `The server's answer (${response.status}) is unreadable.`;
    throw Object.assign(new Error(detail), { status: response.status });
  }
}

async function reach(path, options, key) {
  const headers = { ...options.headers, ...(key && { Authorization: `Bearer ${key}` }) };
  try {
    return await fetch(`v1/${path}`, {
      ...options,
      headers,
      signal: AbortSignal.timeout(PATIENCE_MS),
    });
  } catch {
    throw new Error("The server is not answering.");
  }
}
