// Step 3: choosing recordings and classes, and showing what training found.
import { $, el, handle, notice, percent, report, say, setOptions, show } from "./dom.js";
import { call, latest, on } from "./link.js";

const form = $("train-form");
const fields = form.elements;
let surveys = 0;
let lastCalibration;

const chosenRecordings = () => new FormData(form).getAll("recording");
const checkbox = (name, value, checked) =>
  Object.assign(el("input", { type: "checkbox", name, value }), { checked });

function showReadiness() {
  $("train-start").disabled = $("train-events-set").hidden || latest.training?.state === "running";
}

/** Offer the events that the chosen recordings hold, and a trial span that fits their cues. */
async function survey() {
  const [recordings, mine] = [chosenRecordings(), ++surveys];
  show("train-events-set", false);
  showReadiness();
  if (!recordings.length) return;
  const { events, trial, window } = await call("survey", { recordings });
  if (mine !== surveys) return;
  if (!events.length) throw new Error("These recordings hold no events, so there is nothing to train on.");
  $("train-events").replaceChildren(...events.map(({ label, count, suggested }) => el("div", {},
    el("label", {}, checkbox("event", label, suggested), label, el("span", { class: "muted" }, `× ${count}`)),
    el("input", { value: label, "aria-label": `Class name for ${label}` }))));
  [fields.start.value, fields.stop.value, fields.window.value] = [...trial, window];
  show("train-events-set", true);
  showReadiness();
}

function listRecordings(preferred) {
  const names = latest.files?.recordings ?? [];
  const before = chosenRecordings();
  const kept = (preferred ?? before).filter((name) => names.includes(name));
  const none = el("p", { class: "muted" }, "None yet. Calibrate, or copy recordings into the working folder.");
  const rows = names.map((name) => el("label", {}, checkbox("recording", name, kept.includes(name)), name));
  $("train-recordings").replaceChildren(...(rows.length ? rows : [none]));
  if (JSON.stringify(before) !== JSON.stringify(kept)) survey().catch(report);
}

function showResult(result) {
  $("train-result").classList.toggle("weak", !result.beats_chance);
  say("train-verdict", result.headline);
  say("train-words", result.words);
  show("train-simulated", result.simulated);
  $("gauge-accuracy").parentNode.hidden = result.accuracy === null;
  $("gauge-accuracy").style.width = percent(result.accuracy);
  $("gauge-chance").style.left = percent(result.chance);
  $("gauge-chance").firstChild.textContent = `chance ${percent(result.chance)}`;
  $("train-advice").replaceChildren(...result.advice.map((line) => el("li", {}, line)));
  say("train-model", result.model);
  $("train-report").href = `/report?${new URLSearchParams({ name: result.report })}`;
  $("train-figures").replaceChildren(...result.figures.map(({ title, caption, png }) =>
    el("figure", {}, el("figcaption", {}, el("strong", {}, title), el("p", { class: "muted" }, caption)), el("img", { src: `data:image/png;base64,${png}`, alt: title }))));
}

handle(form, "submit", () => {
  const rows = [...$("train-events").children].map((row) => row.querySelectorAll("input"));
  const classes = rows.filter(([box]) => box.checked).map(([box, name]) => [box.value, name.value.trim() || box.value]);
  return call("train", {
    recordings: chosenRecordings(),
    classes,
    method: fields.method.value,
    trial: [fields.start.valueAsNumber, fields.stop.valueAsNumber],
    window: fields.window.valueAsNumber,
  });
});
handle($("train-cancel"), "click", () => call("cancel_training"));
handle($("train-recordings"), "change", survey);

on("training", (training) => {
  const { state, stage, fraction, error, result, command } = training ?? {};
  showReadiness();
  show("train-idle", !state);
  show("train-running", state === "running");
  show("train-cancel", state === "running");
  show("train-result", result);
  notice("train-error", error);
  say("train-stage", stage ?? "");
  say("train-command", command ?? "");
  if (fraction) $("train-progress").value = fraction;
  else $("train-progress").removeAttribute("value");
  say("train-note", state === "running" ? "Training…" : (result?.model ?? "Fit a decoder"));
  if (result) showResult(result);
});

function followFiles() {
  const { state, file, trials } = latest.calibration ?? {};
  const fresh = state === "saved" && trials && file !== lastCalibration && latest.files?.recordings.includes(file);
  if (fresh) lastCalibration = file;
  listRecordings(fresh ? [file] : undefined);
}
on("files", followFiles);
on("calibration", followFiles);
on("setup", ({ methods }) => setOptions(fields.method, methods));
