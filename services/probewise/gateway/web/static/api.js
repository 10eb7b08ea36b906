// Calls to the HTTP API.

import { askForKey, currentKey } from "./key.js";

/** An RFC 9457 problem. Status 0 stands for no answer at all. */
export class Problem extends Error {
  constructor({ status, detail, errors = [] }) {
    super(detail);
    this.status = status;
    this.errors = errors.length ? errors : [{ pointer: "", detail }];
  }

  get isPassing() {
    return [0, 429, 502, 503, 504].includes(this.status);
  }
}

/** The successful response. Asks for a key when the service wants one, and throws a Problem otherwise. */
export async function call(path, { headers = {}, ...options } = {}) {
  for (;;) {
    const key = currentKey();
    const sent = key ? { ...headers, Authorization: `Bearer ${key}` } : headers;
    const response = await fetch(`v1/${path}`, { ...options, headers: sent }).catch((error) => {
      throw options.signal?.aborted ? error : new Problem({ status: 0, detail: "The service does not answer." });
    });
    if (response.ok) return response;
    // A proxy's refusal is not JSON.
    const body = await response.json().catch(() => ({}));
    const problem = new Problem({ detail: `The service answered ${response.status}.`, ...body, status: response.status });
    if (response.status !== 401) throw problem;
    if (key === currentKey() && !(await askForKey(problem.message))) throw problem;
  }
}

export const getJson = async (path, options) => (await call(path, options)).json();

/** Send a job or a FormData, and open its page. One that fails at once throws, while its form still shows. */
export async function submit(job) {
  const content = job instanceof FormData
    ? { body: job }
    : { body: JSON.stringify(job), headers: { "Content-Type": "application/json" } };
  const record = await getJson("jobs", { ...content, method: "POST", headers: { ...content.headers, Prefer: "wait=1" } });
  if (record.status === "failed") throw new Problem(record.error);
  location.hash = `#/jobs/${record.id}`;
}

/** Resolves after some seconds, and rejects when the view is left. */
export function pause(seconds, signal) {
  return new Promise((resolve, reject) => {
    setTimeout(() => (signal.aborted ? reject(signal.reason) : resolve()), 1000 * Math.max(seconds, 0));
  });
}
