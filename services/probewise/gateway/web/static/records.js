// How the fields of a job record read.

import { find, make, oneLine } from "./dom.js";

export const isOpen = (record) => record.status === "queued" || record.status === "running";

export const titleOf = (record) => oneLine(record.title || `Job ${record.id}`);

export function kindOf(record) {
  return [...find("#filter-kind").options].find(({ value }) => value === record.kind)?.text ?? record.kind;
}

/** In local time, written the same way in every country. */
export function sentAt(record) {
  const time = new Date(record.created);
  return new Date(time - 60_000 * time.getTimezoneOffset()).toISOString().slice(0, 19).replace("T", " ");
}

export const percentDone = (record) => `${Math.floor(100 * record.progress)} %`;

/** Never green: a job that succeeded may well have found a part that does not conform. */
export function statusBadge(record) {
  return make("span", { className: `badge ${record.status}` }, record.status);
}
