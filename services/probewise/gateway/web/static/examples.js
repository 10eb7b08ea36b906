// Each example fills in a form, so that it shows how to state a job of one's own.

import { fill } from "./budget.js";
import { find, findAll } from "./dom.js";
import { showProblem } from "./problems.js";
import { choose } from "./upload.js";

const BORE_OPTIONS = {
  title: "Bore 30 H7 (simulated)",
  type: "circle",
  side: "inner",
  lower: "30",
  upper: "30.021",
  form_tolerance: "12 um",
  length_error: "1.9 + L/300",
};

const MICROMETER = {
  title: "Shaft 20 h8, by micrometer",
  model: "D = (reading + calibration + resolution) * (1 - alpha*dt)",
  trials: "1000000",
  inputs: [
    { name: "reading", form: "readings", value: "19.984 19.986 19.983 19.985 19.985 19.987", unit: "mm" },
    { name: "calibration", form: "expanded", unit: "um", spread: "2", k: "2", description: "From the certificate" },
    { name: "resolution", form: "rectangular", unit: "um", spread: "0.5", description: "Half a digit" },
    { name: "alpha", form: "rectangular", value: "11.5e-6", unit: "1/K", spread: "1e-6", description: "Of steel" },
    { name: "dt", form: "triangular", value: "1", unit: "K", spread: "2", description: "Shaft less micrometer" },
  ],
  outputs: [{ name: "D", unit: "mm", nominal: "20", lower: "19.967", upper: "20" }],
};

async function chooseExample(name, options) {
  const response = await fetch(`web/examples/${name}`);
  choose([new File([await response.blob()], name)], options);
  find("#upload-form .primary").focus();
}

const EXAMPLES = {
  bore: () => chooseExample("lobed-bore.csv", BORE_OPTIONS),
  strategy: () => chooseExample("strategy.yaml", {}),
  async micrometer() {
    fill(MICROMETER);
    location.hash = "#/budget";
  },
};

for (const button of findAll("[data-example]")) {
  button.onclick = () => EXAMPLES[button.dataset.example]().catch((error) => showProblem(find("#upload-view"), error));
}
