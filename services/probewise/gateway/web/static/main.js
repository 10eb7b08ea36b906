// Shows the view that the address names. The forms keep what was typed while other views show.

import "./examples.js";
import { find, findAll } from "./dom.js";
import { showJob } from "./job.js";
import { showJobs } from "./jobs.js";
import { clearProblem, showProblem } from "./problems.js";

let leaving = new AbortController();

function route() {
  const [path, query] = location.hash.slice(1).split("?");
  const id = /^\/jobs\/([\w-]+)$/.exec(path)?.[1];
  if (id) return { view: "job", tab: "#/jobs", show: (signal) => showJob(id, signal) };
  if (path === "/jobs") return { view: "jobs", tab: "#/jobs", show: (signal) => showJobs(query, signal) };
  return path === "/budget" ? { view: "budget", tab: "#/budget" } : { view: "upload", tab: "#/" };
}

async function navigate(event) {
  leaving.abort();
  leaving = new AbortController();
  const { view, tab, show } = route();
  const section = find(`#${view}-view`);
  const arriving = section.hidden;
  for (const other of findAll("main > section")) other.hidden = other !== section;
  for (const link of findAll("nav a")) link.setAttribute("aria-current", link.hash === tab ? "page" : "false");
  document.title = `${find("h1", section).textContent} · Probewise`;
  if (event && arriving) find("h1", section).focus();
  if (!show) return;
  clearProblem(section);
  await show(leaving.signal).catch((error) => showProblem(section, error));
}

addEventListener("hashchange", navigate);
navigate();
