// A table of fields, to which rows are added and from which they are removed.

import { find, findAll } from "./dom.js";

export class Rows {
  /** `onChange(cells)` is called for a new row, and when a row's choice changes. */
  constructor(fieldset, onChange = () => {}) {
    this.fieldset = fieldset;
    this.onChange = onChange;
    this.addButton = find(".add", fieldset);
    this.addButton.onclick = () => Object.values(this.add())[0].focus();
    this.#relabel();
  }

  /** For each row, its fields by name. */
  get all() {
    return this.#rows.map(cellsOf);
  }

  /** The rows in which something is typed. */
  get filled() {
    return this.all.filter((cells) => Object.values(cells).some(isTyped));
  }

  add(values = {}) {
    const row = find("template", this.fieldset).content.firstElementChild.cloneNode(true);
    const cells = cellsOf(row);
    for (const [name, value] of Object.entries(values)) cells[name].value = value;
    row.onchange = () => this.onChange(cells);
    find("button", row).onclick = () => {
      this.remove(cells);
      this.addButton.focus();
    };
    find("tbody", this.fieldset).append(row);
    this.onChange(cells);
    this.#relabel();
    return cells;
  }

  remove(cells) {
    const row = Object.values(cells)[0].closest("tr");
    while (row.nextElementSibling?.matches(".fault-row")) row.nextElementSibling.remove();
    row.remove();
    this.#relabel();
  }

  replace(rows) {
    this.all.forEach((cells) => this.remove(cells));
    rows.forEach((values) => this.add(values));
  }

  get #rows() {
    return findAll("tbody tr:not(.fault-row)", this.fieldset);
  }

  #relabel() {
    find("table", this.fieldset).hidden = !this.#rows.length;
    this.#rows.forEach((row, index) => {
      for (const field of findAll("[data-label]", row)) {
        field.setAttribute("aria-label", `${field.dataset.label}, ${this.fieldset.dataset.row} ${index + 1}`);
      }
    });
  }
}

export const isTyped = (field) => field.matches("input:enabled") && field.value.trim() !== "";

function cellsOf(row) {
  return Object.fromEntries(findAll("[name]", row).map((field) => [field.name, field]));
}
