// How far a job has come, and what its trials say so far.

import { find, make, oneLine } from "./dom.js";
import { percentDone } from "./records.js";

const MOST_ROWS = 20;

export function showProgress(record) {
  const { estimate, seconds_left: secondsLeft } = record;
  find("#progress").value = record.progress;
  const settings = Object.entries(estimate?.settings ?? {}).map(([key, value]) => `${key} = ${JSON.stringify(value)}`);
  const parts = [
    record.status === "queued" ? "Waiting for a worker" : percentDone(record),
    estimate && `${estimate.trials.toLocaleString("en")} trials`,
    secondsLeft && `about ${duration(secondsLeft)} left`,
    settings.length && `now at ${settings.join(", ")}`,
  ];
  find("#progress-text").textContent = oneLine(parts.filter(Boolean).join(" · "));

  const results = Object.entries(estimate?.results ?? {});
  const rows = results.slice(0, MOST_ROWS).map(([name, { mean, u, interval, unit }]) => {
    const cells = [beside(mean, u), beside(u, u), interval.map((end) => beside(end, u)).join(" to "), oneLine(unit)];
    return make("tr", {}, make("th", { scope: "row" }, oneLine(name)), ...cells.map((text) => make("td", {}, text)));
  });
  if (results.length > MOST_ROWS) {
    rows.push(make("tr", {}, make("td", { colSpan: 5 }, `and ${results.length - MOST_ROWS} more`)));
  }
  find("#estimate").hidden = !rows.length;
  find("#estimate tbody").replaceChildren(...rows);
}

function duration(seconds) {
  if (seconds < 100) return `${Math.ceil(seconds)} s`;
  return seconds < 6000 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** `value` to the decimal place at which `u` has three significant digits. */
function beside(value, u) {
  if (value === null) return "–";
  const places = 2 - Math.floor(Math.log10(u));
  return places >= 0 && places <= 12 ? value.toFixed(places) : String(Number(value.toPrecision(9)));
}
