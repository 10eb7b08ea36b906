// From the fields of the budget form to a job, noting which field each JSON Pointer came from.

import { isTyped } from "./rows.js";

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const SPREAD_KEYS = { u: "u", expanded: "expanded", rectangular: "half_width", triangular: "half_width", arcsine: "half_width" };

export const hasSpread = (form) => form in SPREAD_KEYS;

const plain = (text) => text;

/** A number, or else the text as typed: the service reads "5 um", and says what is wrong with "1,5". */
function figure(text) {
  const ascii = text.replace(/^−/, "-");
  return NUMBER.test(ascii) && Number.isFinite(Number(ascii)) ? Number(ascii) : text;
}

/** A comma separates readings only before a space, so that "1,5" never becomes two of them. */
const readings = (text) => text.split(/,?[\s;]+/).filter(Boolean).map(figure);

const step = (name) => name.replaceAll("~", "~0").replaceAll("/", "~1");

export class BudgetJob {
  /** Faults that the job could not show to the service, as `{field, detail}`. */
  faults = [];
  #places = new Map();

  constructor(fields, { inputs, outputs, correlations }) {
    const job = { kind: "budget" };
    this.#take(job, "", "title", fields.title, plain);
    job.model = this.#model(fields.model);
    job.inputs = this.#byName("/inputs", inputs, (cells, at) => this.#quantity(cells, at));
    if (outputs.length) job.outputs = this.#byName("/outputs", outputs, (cells, at) => this.#output(cells, at));
    if (correlations.length) job.correlations = correlations.map((cells, n) => this.#correlation(cells, n));
    const [measure, size] = fields.coverage.value.split(" ");
    job.coverage = { [measure]: Number(size) };
    if (isTyped(fields.trials)) job.monte_carlo = { trials: figure(fields.trials.value.trim()) };
    this.#places.set("/monte_carlo", { field: fields.trials });
    this.document = job;
  }

  /** The field behind a fault's pointer, or behind the nearest pointer above it. */
  locate({ field, pointer, detail }) {
    if (field) return { field };
    for (let at = pointer ?? ""; at; at = at.slice(0, at.lastIndexOf("/"))) {
      const place = this.#places.get(at);
      if (place) return { field: place.field, text: (place.prefix ?? "") + detail };
    }
    return null;
  }

  #take(target, at, key, field, read = figure) {
    if (!field.disabled) this.#places.set(`${at}/${key}`, { field });
    if (field.value.trim() && !field.disabled) target[key] = read(field.value.trim());
  }

  #require(field, detail) {
    if (!field.disabled && !field.value.trim()) this.faults.push({ field, detail });
  }

  #model(field) {
    this.#require(field, "Write at least one equation, such as y = a + b.");
    this.#places.set("/model", { field });
    const lines = field.value.split("\n").map((text, n) => ({ text, number: n + 1 })).filter(({ text }) => text.trim());
    lines.forEach(({ number }, n) => this.#places.set(`/model/${n}`, { field, prefix: `Line ${number}: ` }));
    return lines.map(({ text }) => text);
  }

  #byName(section, rows, read) {
    const entries = new Map();
    for (const cells of rows) {
      const name = cells.name.value.trim();
      const at = `${section}/${step(name)}`;
      this.#require(cells.name, "Give the name that it has in the model.");
      if (name && entries.has(name)) this.faults.push({ field: cells.name, detail: `${name} has a row above already.` });
      this.#places.set(at, { field: cells.name });
      entries.set(name, read(cells, at));
    }
    return Object.fromEntries(entries);
  }

  #quantity(cells, at) {
    const form = cells.form.value;
    const quantity = {};
    // A row left blank must not pass for an exact zero.
    if (hasSpread(form)) this.#require(cells.spread, "Give the uncertainty, or choose “Exact value”.");
    else this.#require(cells.value, form === "exact" ? "Give the value." : "Give the readings, with spaces between them.");
    this.#require(cells.k, "Give the coverage factor k that the certificate states.");
    if (form === "readings") this.#take(quantity, at, "readings", cells.value, readings);
    else this.#take(quantity, at, "value", cells.value);
    this.#take(quantity, at, "unit", cells.unit, plain);
    if (hasSpread(form)) this.#take(quantity, at, SPREAD_KEYS[form], cells.spread);
    if (SPREAD_KEYS[form] === "half_width") quantity.distribution = form;
    this.#take(quantity, at, "k", cells.k);
    this.#take(quantity, at, "dof", cells.dof);
    this.#take(quantity, at, "description", cells.description, plain);
    return quantity;
  }

  #output(cells, at) {
    const output = {};
    this.#take(output, at, "unit", cells.unit, plain);
    for (const key of ["nominal", "lower", "upper", "guard_band"]) this.#take(output, at, key, cells[key]);
    return output;
  }

  #correlation(cells, index) {
    const at = `/correlations/${index}`;
    const correlation = { between: [cells.first.value.trim(), cells.second.value.trim()] };
    this.#require(cells.r, "Give the correlation coefficient, from -1 to 1.");
    this.#places.set("/correlations", { field: cells.r });
    this.#places.set(at, { field: cells.first });
    this.#places.set(`${at}/between/1`, { field: cells.second });
    this.#take(correlation, at, "r", cells.r);
    return correlation;
  }
}
