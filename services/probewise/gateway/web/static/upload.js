// The form for files.

import { Problem, getJson, submit } from "./api.js";
import { find, findAll, make, oneLine } from "./dom.js";
import { clearProblem, onSubmit, showProblem } from "./problems.js";

const form = find("#upload-form");
const chooser = find("#files");
let files = [];
let holdsExample = false;

/** Put files into the form. An example brings its own options. */
export function choose(chosen, exampleOptions) {
  // One's own options serve the next part too, but an example's machine and limits must never judge a real one.
  if (exampleOptions || holdsExample) form.reset();
  holdsExample = Boolean(exampleOptions);
  for (const [name, value] of Object.entries({ title: "", ...exampleOptions })) form.elements[name].value = value;
  files = [...chosen];
  find("#chosen").textContent = files.map((file) => oneLine(file.name)).join(", ");
  find("#upload-options").hidden = false;
  clearProblem(form);
  showApplicableOptions();
  Promise.all([offerStored("plans", "plan"), offerStored("machines", "machine")])
    .catch((error) => showProblem(form, error));
}

/** In the words of the service's table of options. */
function kindOfUpload() {
  if (files.some((file) => /\.(json|ya?ml)$/i.test(file.name))) return "a job file";
  if (files.some((file) => /\.(qif|xml)$/i.test(file.name))) return "a QIF file";
  return form.elements.plan.value ? "a point file with a plan" : "a point file";
}

function showApplicableOptions() {
  for (const field of findAll("[data-applies]", form)) {
    field.hidden = !field.dataset.applies.split("|").includes(kindOfUpload());
    find("input, select", field).disabled = field.hidden;
  }
  for (const group of findAll("fieldset", form)) group.hidden = !find(".field:not([hidden])", group);
}

async function offerStored(collection, option) {
  const entries = (await getJson(collection))[collection];
  const select = form.elements[option];
  const chosen = select.value;
  const choices = entries.map(({ name }) => make("option", { value: name, selected: name === chosen }, oneLine(name)));
  select.replaceChildren(select.options[0], ...choices);
  showApplicableOptions();
}

function readLabels() {
  const pairs = find("#labels").value.split(";").filter((pair) => pair.trim()).map((pair) => {
    const [, name, value] = /^\s*([^=]+?)\s*=\s*(.*?)\s*$/.exec(pair) ?? [];
    return [name, value];
  });
  const labels = Object.fromEntries(pairs);
  if (pairs.some(([name]) => !name) || Object.keys(labels).length < pairs.length) {
    const detail = "Write each label once, as name=value, with a semicolon between two.";
    throw new Problem({ errors: [{ pointer: "/labels", detail }] });
  }
  return pairs.length ? labels : null;
}

async function send() {
  const body = new FormData(form);
  for (const file of files) body.append("file", file);
  const labels = readLabels();
  if (labels) body.append("job", JSON.stringify({ labels }));
  // The browser refuses a file that changed after it was chosen, and would report a network failure.
  await Promise.all(files.map((file) => file.slice(0, 1).arrayBuffer())).catch(() => {
    throw new Error("A file has changed or moved since it was chosen. Choose it again.");
  });
  await submit(body);
}

/** The service names an option in its message, or points to the key of the job that the option set. */
function locate({ pointer = "", detail }) {
  if (pointer.startsWith("/labels")) return { field: find("#labels") };
  const named = /the field '(\w+)'/.exec(detail)?.[1];
  const field = form.elements.namedItem(named ?? pointer.split("/").pop());
  return field && !field.disabled && (named || field.value) ? { field } : null;
}

onSubmit(form, send, locate);
form.elements.plan.onchange = showApplicableOptions;
chooser.onchange = () => {
  if (chooser.files.length) choose(chooser.files);
  // Or choosing the same file again, once it is mended, would go unnoticed.
  chooser.value = "";
};

// A file may be dropped anywhere: beside the zone, the browser would leave the page to show it.
addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  form.classList.add("dragging");
});
addEventListener("dragleave", () => form.classList.remove("dragging"));
addEventListener("drop", (event) => {
  form.classList.remove("dragging");
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  location.hash = "#/";
  choose(event.dataTransfer.files);
});
