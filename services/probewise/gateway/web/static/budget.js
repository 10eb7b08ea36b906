// The form for a budget.

import { Problem, submit } from "./api.js";
import { BudgetJob, hasSpread } from "./budget-job.js";
import { find, saveJson } from "./dom.js";
import { clearProblem, onSubmit, showProblem } from "./problems.js";
import { Rows, isTyped } from "./rows.js";

// A name, but neither a function nor the exponent of a number.
const NAME = /(?<![\p{L}\p{N}_.])[\p{L}_][\p{L}\p{N}_]*(?![\p{L}\p{N}_]|\s*\()/gu;

const form = find("#budget-form");
const inputs = new Rows(find("#inputs"), enableCells);
const outputs = new Rows(find("#outputs"));
const correlations = new Rows(find("#correlations"));
let job;

/** Put a whole budget into the form. */
export function fill(budget) {
  form.reset();
  clearProblem(form);
  for (const name of ["title", "model", "trials"]) form.elements[name].value = budget[name];
  inputs.replace(budget.inputs);
  outputs.replace(budget.outputs);
  correlations.replace([]);
}

function enableCells(cells) {
  const known = cells.form.value;
  cells.spread.disabled = cells.dof.disabled = !hasSpread(known);
  cells.k.disabled = known !== "expanded";
  cells.value.placeholder = hasSpread(known) ? "0" : "";
}

function followModel() {
  const sides = form.elements.model.value.split("\n").map((line) => line.split("="));
  const namesIn = (texts) => new Set(texts.flatMap((text) => text.match(NAME) ?? []));
  const results = namesIn(sides.filter((parts) => parts.length > 1).map(([left]) => left));
  const used = namesIn(sides.flatMap((parts) => parts.slice(1)));
  keepRows(outputs, [...results]);
  keepRows(inputs, [...used].filter((name) => name !== "pi" && !results.has(name)));
}

/** Give each name a row. Rows of other names go, unless more than the name is typed in them. */
function keepRows(rows, names) {
  for (const cells of rows.all) {
    const { name, ...others } = cells;
    if (!names.includes(name.value.trim()) && !Object.values(others).some(isTyped)) rows.remove(cells);
  }
  const present = rows.all.map((cells) => cells.name.value.trim());
  for (const name of names) if (!present.includes(name)) rows.add({ name });
}

function read() {
  job = new BudgetJob(form.elements, { inputs: inputs.filled, outputs: outputs.filled, correlations: correlations.filled });
  if (job.faults.length) throw new Problem({ errors: job.faults });
  return job.document;
}

const locate = (fault) => job.locate(fault);

onSubmit(form, async () => submit(read()), locate);
// While it is typed, and not when it is left: rows that come then would move what is being clicked.
form.elements.model.oninput = followModel;
find("#save-budget").onclick = () => {
  clearProblem(form);
  try {
    saveJson(read(), "budget.json");
  } catch (error) {
    showProblem(form, error, locate);
  }
};
inputs.add();
outputs.add();
