// Showing what went wrong: at the field where there is one, or else in the view's box.

import { Problem } from "./api.js";
import { find, findAll, make, oneLine } from "./dom.js";

let faults = 0;

export function clearProblem(view) {
  find(".problem", view).replaceChildren();
  for (const message of findAll(".fault, .fault-row", view)) message.remove();
  for (const field of findAll("[aria-invalid]", view)) {
    field.removeAttribute("aria-invalid");
    field.removeAttribute("aria-describedby");
  }
}

/** `locate(fault)` gives `{field, text}` for a fault that belongs to a field. */
export function showProblem(view, error, locate = () => null) {
  if (error.name === "AbortError") return;
  clearProblem(view);
  const box = find(".problem", view);
  for (const fault of error instanceof Problem ? error.errors : [{ detail: error.message }]) {
    const place = locate(fault);
    if (place?.field) mark(place.field, place.text ?? fault.detail);
    else box.append(make("p", {}, oneLine(fault.pointer ? `${fault.pointer}: ${fault.detail}` : fault.detail)));
  }
  find("[aria-invalid]", view)?.focus();
}

/** One message a field: fifty readings with a decimal comma are one mistake. */
function mark(field, text) {
  if (field.hasAttribute("aria-invalid")) return;
  const message = make("p", { className: "fault", id: `fault-${++faults}` }, oneLine(text));
  field.setAttribute("aria-invalid", "true");
  field.setAttribute("aria-describedby", message.id);
  const row = field.closest("tr");
  if (row) row.after(make("tr", { className: "fault-row" }, make("td", { colSpan: row.cells.length }, message)));
  else field.after(message);
  const folded = field.closest("details");
  if (folded) folded.open = true;
}

/** Run `send` when the form is submitted, once at a time. */
export function onSubmit(form, send, locate) {
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (form.hasAttribute("aria-busy")) return;
    form.setAttribute("aria-busy", "true");
    clearProblem(form);
    await send().catch((error) => showProblem(form, error, locate));
    form.removeAttribute("aria-busy");
  });
}
