// Step 2: setting up a calibration, and telling how it ended.
import { balancedOrder } from "./cues.js";
import { $, count, el, handle, minutes, notice, say, show } from "./dom.js";
import { call, latest, on } from "./link.js";
import { closeStage, openStage, runTrials } from "./paradigm.js";
import { symbol } from "./symbols.js";

const OFFERED = {
  eeg: { left: true, right: true, feet: false, hands: false, rest: false },
  ecog: { thumb: true, index: true, little: true, rest: false },
};
const form = $("calibrate-form");
let offeredKind;

function offerClasses(kind) {
  if (kind === offeredKind) return;
  offeredKind = kind;
  $("class-choices").replaceChildren(...Object.entries(OFFERED[kind]).map(([name, checked]) => {
    const box = Object.assign(el("input", { type: "checkbox", name: "class", value: name }), { checked });
    return el("label", {}, box, symbol(name), name);
  }));
  preview();
}

function settings() {
  const data = new FormData(form);
  const others = data.get("others").split(",").map((name) => name.trim()).filter(Boolean);
  const [trials, fixation, cue, relax] = ["trials", "fixation", "cue", "relax"].map((key) => Number(data.get(key)));
  const classes = [...new Set([...data.getAll("class"), ...others])];
  return { classes, name: data.get("name"), total: trials * classes.length, timing: { fixation, cue, relax } };
}

function preview() {
  const { total, timing } = settings();
  for (const [name, seconds] of Object.entries(timing)) $(`span-${name}`).style.flexGrow = seconds;
  const length = minutes(total * (timing.fixation + timing.cue + timing.relax));
  say("calibrate-length", `${count(total, "trial")} in balanced random order, about ${length} min. Space pauses, Esc aborts.`);
}

function showReadiness() {
  const live = latest.stream?.state === "live";
  show("calibrate-needs", !live);
  $("calibrate-start").disabled = !live || latest.calibration?.state === "recording";
}

handle(form, "submit", async () => {
  const { classes, name, total, timing } = settings();
  if (classes.length < 2) throw new Error("Choose at least two classes.");
  await openStage();
  try {
    await call("start_calibration", { name, classes });
    await runTrials(balancedOrder(classes, total), timing).finally(() => call("release_cues"));
  } finally {
    closeStage();
  }
});

on("calibration", (calibration) => {
  showReadiness();
  const { state, file, trials, error, command } = calibration ?? {};
  const saved = state === "saved" && `Saved ${count(trials, "trial")} to ${file}.`;
  notice("calibration-outcome", [error, saved].filter(Boolean).join(" "));
  $("calibration-outcome").className = `notice ${error ? "bad" : "good"}`;
  say("calibrate-note", state === "recording" ? "Recording" : saved ? `${count(trials, "trial")} saved` : "Record cued trials");
  say("calibrate-command", command ?? "");
  if (error) closeStage();
});
on("stream", (stream) => {
  showReadiness();
  if (stream?.kind) offerClasses(stream.kind);
});
on("setup", (setup) => say("cue-stream", setup.cue_stream));
form.addEventListener("input", preview);
offerClasses("eeg");
