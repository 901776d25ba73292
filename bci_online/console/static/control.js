// Step 4: starting a daemon, its state and its probabilities.
import { $, button, capitalised, drawBars, el, fileName, handle, modelName, render, say, setOptions, show } from "./dom.js";
import { call, latest, on } from "./link.js";
import { personsFirst } from "./person.js";
import { activeRun } from "./stage.js";

const QUALITIES = { artifact: "Artifact", flat: "Flat", gap: "Samples lost", settling: "Settling" };
const DETECTOR = "any task";
const start = $("daemon-start-form").elements;
const attach = $("daemon-attach-form").elements;

function signalWords(daemon, decision) {
  if (!decision) return "–";
  if (decision.quality !== "ok") return QUALITIES[decision.quality] ?? decision.quality;
  if (daemon.replaced.length) return `${daemon.replaced.length} replaced`;
  return daemon.warnings.length ? "See warning" : "Good";
}

function showDecision() {
  const { daemon, online } = latest;
  if (!daemon) return;
  const decision = online && daemon.fresh ? latest.decision : null;
  const words = signalWords(daemon, decision);
  say("decision-quality", words);
  $("decision-quality").classList.toggle("bad", !["Good", "–"].includes(words));
  const detects = typeof latest.decision?.active === "number";
  const probs = decision?.label && [...daemon.classes.map((name) => decision.probs[name]), decision.active];
  drawBars($("bars"), detects ? [...daemon.classes, DETECTOR] : daemon.classes, probs, decision?.label);
}

/** Training does not change the daemon's model, so say which is running, and offer the new one. */
function offerNewModel() {
  const { daemon, training } = latest;
  const trained = training?.result?.model;
  const age = (model) => latest.files?.models.indexOf(model) ?? -1;
  const behind = daemon?.own && age(trained) >= 0 && age(trained) < age(daemon.model) && !activeRun();
  for (const id of ["train-swap", "control-swap"]) {
    render($(id), behind ? [trained, daemon.model] : null, () => {
      if (!behind) return [];
      const words = `The daemon still runs ${modelName(fileName(daemon.model))}, not the new ${fileName(trained)}.`;
      return [el("div", { class: "notice actions", role: "status" }, words, button("Use the new model", () => call("use_model", { model: trained })))];
    });
  }
}

function showDaemon() {
  const { daemon } = latest;
  const inUse = daemon && activeRun()?.feedback !== false;
  show("daemon", inUse);
  show("bars-card", inUse && daemon.classes.length);
  say("control-note", daemon ? `Daemon ${daemon.state}` : "Tasks and devices");
  offerNewModel();
  if (!daemon) return say("decision-quality", "–");
  const withholding = daemon.state === "running" && daemon.halt && !daemon.halt.calm;
  say("daemon-state", withholding ? "Withholding" : capitalised(daemon.state));
  $("daemon-state").className = daemon.state === "running" && !withholding ? "running" : "";
  say("daemon-source", daemon.stream ?? "–");
  $("daemon-model").title = fileName(daemon.learning?.model ?? daemon.model ?? "–");
  say("daemon-model", modelName($("daemon-model").title));
  show("daemon-simulated", daemon.simulated);
  say("latency", daemon.state === "running" && daemon.latency ? `${daemon.latency[1].toFixed(1)} ms` : "–");
  say("daemon-stop", daemon.own ? "Stop daemon" : "Detach");
  say("daemon-pause", daemon.state === "paused" ? "Resume" : "Pause");
  show("daemon-pause", daemon.control);
  showDecision();
}

function showReadiness() {
  const { stream, files } = latest;
  const lacking = (!stream && "Connect an amplifier first.") || (!files?.models.length && "Train a model first.");
  say("daemon-stream", lacking || `It will decode ${stream.name}, and stop when the console closes.`);
  $("daemon-start").disabled = Boolean(lacking);
}

/** The choice follows the person's newest model. */
function listModels() {
  const own = latest.history?.days.flatMap((day) => day.models.map(({ name }) => name)) ?? [];
  const models = [...new Set([latest.history?.model, ...own, ...personsFirst(latest.files?.models ?? [])])].filter(Boolean);
  setOptions(start.model, models, models[0] === start.model.options[0]?.value ? start.model.value : models[0]);
  showReadiness();
}

for (const topic of ["daemon", "run", "training", "files"]) on(topic, showDaemon);
for (const topic of ["decision", "online"]) on(topic, showDecision);
for (const topic of ["files", "people", "history"]) on(topic, listModels);
on("stream", showReadiness);
handle($("daemon-start-form"), "submit", () => call("start_daemon", { model: start.model.value, port: start.port.valueAsNumber }));
handle($("daemon-attach-form"), "submit", () => call("attach", { endpoint: attach.endpoint.value.trim(), control: attach.control.value.trim() || null }));
handle($("daemon-pause"), "click", () => call("pause_daemon", { paused: latest.daemon.state !== "paused" }));
handle($("daemon-stop"), "click", () => call("detach"));
