// The list of jobs. Its filter is in the address, so that it can be bookmarked.

import { getJson, pause } from "./api.js";
import { find, make, oneLine } from "./dom.js";
import { showProblem } from "./problems.js";
import { isOpen, kindOf, percentDone, sentAt, statusBadge, titleOf } from "./records.js";

const PAGE_SIZE = 25;
const REFRESH_SECONDS = 2;
const filter = find("#filter");
const body = find("#job-rows");
const more = find("#more-jobs");

export async function showJobs(query, signal) {
  const asked = new URLSearchParams(query);
  for (const name of ["status", "kind", "label"]) filter.elements[name].value = asked.get(name) ?? "";
  const wanted = { ...chosenFilter(), limit: PAGE_SIZE };
  const fetchPage = (place) => getJson(`jobs?${new URLSearchParams({ ...wanted, ...place })}`, { signal });
  const shown = new Map();

  async function addPage(place) {
    more.hidden = true;
    const { jobs, next_cursor: cursor } = await fetchPage(place);
    const rows = jobs.map(row);
    jobs.forEach((record, n) => shown.set(record.id, { record, cell: rows[n].lastElementChild }));
    body.append(...rows);
    if (place && rows.length) find("a", rows[0]).focus();
    find("#job-count").textContent = shown.size ? `${shown.size} shown, newest first.` : "No jobs found.";
    more.hidden = !cursor;
    more.onclick = () => addPage({ cursor }).catch((error) => {
      more.hidden = false;
      showProblem(find("#jobs-view"), error);
    });
  }

  body.replaceChildren();
  find("#job-count").textContent = "";
  await addPage();
  // Only the statuses change, so that rows do not move under the pointer.
  for (;;) {
    await pause(REFRESH_SECONDS, signal);
    const open = [...shown.values()].filter(({ record }) => isOpen(record));
    for (const entry of document.hidden ? [] : open.slice(0, PAGE_SIZE)) {
      entry.record = await getJson(`jobs/${entry.record.id}`, { signal }).catch((error) => {
        if (error.status === 404) return { status: "deleted" };
        if (error.isPassing) return entry.record;
        throw error;
      });
      entry.cell.replaceChildren(...status(entry.record));
    }
  }
}

function status(record) {
  return [statusBadge(record), record.status === "running" ? ` ${percentDone(record)}` : ""];
}

function row(record) {
  const labels = Object.entries(record.labels).map(([name, value]) =>
    make("a", { className: "label", href: address({ label: `${name}=${value}` }) }, oneLine(`${name}=${value}`)));
  return make("tr", {},
    make("th", { scope: "row" }, make("a", { href: `#/jobs/${record.id}` }, titleOf(record))),
    make("td", { className: "whole" }, kindOf(record)),
    make("td", {}, ...labels),
    make("td", { className: "whole" }, sentAt(record)),
    make("td", { className: "whole" }, ...status(record)));
}

function chosenFilter() {
  return Object.fromEntries([...new FormData(filter)].filter(([, value]) => value));
}

const address = (chosen) => `#/jobs?${new URLSearchParams(chosen)}`;

function applyFilter(event) {
  event.preventDefault();
  const next = address(chosenFilter());
  if (location.hash === next) dispatchEvent(new HashChangeEvent("hashchange"));
  else location.hash = next;
}

filter.onsubmit = filter.elements.status.onchange = filter.elements.kind.onchange = applyFilter;
