/** Calls to the service. Addresses are relative, so the page works behind a proxy's prefix. */

import { askForKey, authorization } from "./key.js";

const BUSY_RETRIES = 3;
const BUSY_PAUSE_MS = 700;
const DOWNLOAD_MS = 60_000;

/** A refusal in the service's own words, or one of the page's, which comes with its `mend`. */
export class Problem extends Error {
  /** @param {{detail: string, code?: string, column?: number, mend?: Mend}} body */
  constructor({ detail, code, column, mend }) {
    super(detail);
    this.code = code;
    this.column = column;
    this.mend = mend;
  }
}

/** Lets one piece of work run at a time: the service stops what the page no longer waits for. */
export class Latest {
  #controller = new AbortController();

  start() {
    this.#controller.abort();
    this.#controller = new AbortController();
    return this.#controller.signal;
  }
}

/**
 * A POST if there is a `body`, else a GET.
 * @template T
 * @param {string} path
 * @param {Fields} [body]
 * @param {AbortSignal} [signal]
 * @returns {Promise<T>}
 */
export async function call(path, body, signal) {
  for (let retries = 0; ; ) {
    const sent = authorization();
    const { status, content } = await exchange(path, body, sent, signal);
    if (status === 401 && (sent !== authorization() || (await askForKey()))) continue;
    if (status === 429 && retries++ < BUSY_RETRIES) {
      await new Promise((resume) => setTimeout(resume, BUSY_PAUSE_MS * retries));
      continue;
    }
    if (status < 300 && content) return content;
    if (typeof content?.detail === "string") throw new Problem(content);
    throw new Problem({ detail: `The service answered with status ${status} and no reason. See its log.` });
  }
}

/**
 * @param {string} path
 * @param {Fields | undefined} body
 * @param {string | undefined} credentials
 * @param {AbortSignal | undefined} signal
 */
async function exchange(path, body, credentials, signal) {
  const headers = new Headers(credentials ? { Authorization: credentials } : {});
  if (body) headers.set("Content-Type", "application/json");
  try {
    const method = body ? "POST" : "GET";
    const response = await fetch(path, { method, headers, body: JSON.stringify(body), signal, cache: "no-store" });
    const isTable = response.headers.get("Content-Type")?.startsWith("text/csv");
    return { status: response.status, content: await (isTable ? response.blob() : response.json()).catch(() => null) };
  } catch {
    throw new Problem({ detail: "The service cannot be reached. Check that it is running, and try again." });
  } finally {
    signal?.throwIfAborted();
  }
}

/** Saves the table that a request gives as a file. @param {string} path @param {Fields} body @param {string} name */
export async function download(path, body, name) {
  const href = URL.createObjectURL(await call(path, body));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_MS);
}

/** A DELETE that goes out even as the page closes. @param {string} path */
export function forget(path) {
  const credentials = authorization();
  const headers = new Headers(credentials ? { Authorization: credentials } : {});
  fetch(path, { method: "DELETE", headers, keepalive: true }).catch(() => undefined);
}

/** For `catch`, where a refusal is shown elsewhere or costs only a detail. @param {unknown} error */
export function unlessRefused(error) {
  if (error instanceof Problem || (error instanceof DOMException && error.name === "AbortError")) return undefined;
  throw error;
}
