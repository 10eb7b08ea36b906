// How the fields of a job record read.

import { find, make, oneLine } from "./dom.js";

export const isOpen = (record) => record.status === "queued" || record.status === "running";

export const titleOf = (record) => oneLine(record.title || `Job ${record.id}`);

/** The filter's choices have the words for each kind and status. */
function wordsFor(key, record) {
  return [...find(`#filter-${key}`).options].find(({ value }) => value === record[key])?.text ?? record[key];
}

export const kindOf = (record) => wordsFor("kind", record);

/** In local time, written the same way in every country. */
export function sentAt(record) {
  const time = new Date(record.created);
  return new Date(time - 60_000 * time.getTimezoneOffset()).toISOString().slice(0, 19).replace("T", " ");
}

export const percentDone = (record) => `${Math.floor(100 * record.progress)} %`;

export function statusBadge(record) {
  return make("span", { className: `badge ${record.status}` }, wordsFor("status", record));
}
