// One job: its progress while it runs, then its report and downloads.

import { Problem, call, getJson, pause } from "./api.js";
import { find, findAll, make, save, saveJson } from "./dom.js";
import { clearProblem, showProblem } from "./problems.js";
import { showProgress } from "./progress.js";
import { isOpen, kindOf, sentAt, statusBadge, titleOf } from "./records.js";

const RETRY_SECONDS = 2;
const view = find("#job-view");

export async function showJob(id, signal) {
  setTitle("Job");
  for (const part of findAll("#job-status, #job-about, #report")) part.replaceChildren();
  find("#job-actions").hidden = find("#running").hidden = true;
  wireActions(id);

  const record = await follow(id, signal);
  if (record.status === "failed") throw new Problem(record.error);
  if (record.status !== "succeeded") return;
  find("#save-result").onclick = () => saveJson(record.result, `probewise-${id}.json`);
  showReport(await (await call(`jobs/${id}/report`, { signal })).blob(), signal);
}

/** The record once the job has ended. The job outlasts a restart of the service, and so does this. */
async function follow(id, signal) {
  let headers = {};
  let failing = false;
  for (;;) {
    const asked = performance.now();
    try {
      const record = await getJson(`jobs/${id}`, { headers, signal });
      if (failing) clearProblem(view);
      failing = false;
      showRecord(record);
      if (!isOpen(record)) return record;
    } catch (error) {
      if (!error.isPassing) throw error;
      showProblem(view, new Error(`${error.message} Trying again…`));
      failing = true;
    }
    headers = { Prefer: "wait=1" };
    // A busy service answers at once, without waiting.
    await pause(failing ? RETRY_SECONDS : 0.5 - (performance.now() - asked) / 1000, signal);
  }
}

function setTitle(title) {
  find("h1", view).textContent = title;
  document.title = `${title} · Probewise`;
}

function showRecord(record) {
  setTitle(titleOf(record));
  // A screen reader speaks each change of this element.
  const badge = statusBadge(record);
  if (find("#job-status").textContent !== badge.textContent) find("#job-status").replaceChildren(badge);
  find("#job-about").textContent = `${kindOf(record)} · sent ${sentAt(record)} · ${record.id}`;
  for (const action of findAll("[data-when]", view)) action.hidden = !action.dataset.when.includes(record.status);
  find("#job-actions").hidden = false;
  find("#running").hidden = !isOpen(record);
  if (isOpen(record)) showProgress(record);
}

/** From a blob, as a frame's own request could not carry the key. The sandbox allows no script. */
function showReport(report, signal) {
  signal.throwIfAborted();
  const frame = make("iframe", { title: "Report", sandbox: "allow-same-origin allow-modals" });
  const address = (frame.src = URL.createObjectURL(report));
  const fitting = new ResizeObserver(([{ target }]) => {
    frame.height = Math.ceil(target.getBoundingClientRect().height);
  });
  frame.onload = () => {
    const root = frame.contentDocument.documentElement;
    root.classList.add("framed");
    fitting.observe(root);
  };
  signal.addEventListener("abort", () => {
    fitting.disconnect();
    frame.remove();
    URL.revokeObjectURL(address);
  });
  find("#report").replaceChildren(frame);
}

function wireActions(id) {
  const on = (button, action) => {
    button.onclick = () => action().catch((error) => showProblem(view, error));
  };
  for (const button of findAll("[data-format]", view)) {
    const { format } = button.dataset;
    on(button, async () => save(await (await call(`jobs/${id}/report?format=${format}`)).blob(), `probewise-${id}.${format}`));
  }
  on(find("#save-job"), async () => save(await (await call(`jobs/${id}/document`)).blob(), `job-${id}.json`));
  on(find("#print"), async () => find("#report iframe")?.contentWindow.print());
  on(find("#cancel"), async () => {
    await call(`jobs/${id}/cancel`, { method: "POST" });
    find("h1", view).focus();
  });
  on(find("#delete"), async () => {
    if (!confirm("Delete this job and its result for good?")) return;
    await call(`jobs/${id}`, { method: "DELETE" });
    location.hash = "#/jobs";
  });
}
