// Step 4: the daemon's state, its probabilities and its commands.
import { advanceCursor } from "./cursor.js";
import { $, drawBars, el, everyFrame, handle, percent, say, setOptions, show } from "./dom.js";
import { call, latest, on } from "./link.js";

const STALE_SECONDS = 0.35;
const LOGGED_COMMANDS = 4;
const HALTS = {
  starting: "Starting the daemon",
  connecting: "Looking for the daemon",
  waiting: "Waiting for the stream",
  stalled: "The stream has stalled",
  paused: "The daemon is paused",
  error: "The daemon cannot decode",
  stopped: "The daemon has stopped",
  lost: "The daemon is not answering",
};
const QUALITIES = { ok: "Good", artifact: "Artifact", flat: "Flat channel", gap: "Samples lost", settling: "Settling" };
const start = $("daemon-start-form").elements;
let decidedAt = -Infinity;

const capitalised = (word) => word[0].toUpperCase() + word.slice(1);

/** Why the cursor must not move, as a title and a detail, or null if it may. */
function halt(daemon) {
  if (!latest.online) return ["The console program is not answering", ""];
  if (daemon.state !== "running") return [HALTS[daemon.state] ?? daemon.state, daemon.detail];
  const fresh = performance.now() - decidedAt < 1000 * (STALE_SECONDS + (daemon.hop ?? 0));
  if (fresh) return null;
  return decidedAt > 0 ? ["No decisions are arriving", "The cursor waits until they do."] : ["Filling the first window", ""];
}

everyFrame((seconds) => {
  const { daemon, decision } = latest;
  const reason = daemon && halt(daemon);
  const live = daemon && !reason ? decision : null;
  advanceCursor(seconds, live?.velocity ?? null);
  if (!daemon || $("step-control").hidden) return;
  show("halt", reason);
  if (reason) {
    const calm = latest.online && decidedAt < 0 && ["starting", "connecting", "waiting", "running"].includes(daemon.state);
    $("halt").classList.toggle("calm", calm);
    say("halt-title", reason[0]);
    say("halt-detail", reason[1]);
  }
  say("decision-quality", live ? (QUALITIES[live.quality] ?? live.quality) : "–");
  const probs = live?.probs && daemon.classes.map((name) => live.probs[name]);
  drawBars($("bars"), daemon.classes, probs, live?.label);
});

on("decision", () => (decidedAt = performance.now()));

on("command", ({ label, confidence, unix }) => {
  const time = new Date(1000 * unix).toLocaleTimeString();
  $("commands").prepend(el("li", {}, el("strong", {}, label), el("span", { class: "muted" }, time), el("span", {}, percent(confidence))));
  $("commands").children[LOGGED_COMMANDS]?.remove();
});

on("daemon", (daemon) => {
  show("daemon-setup", !daemon);
  show("daemon", daemon);
  say("daemon-command", daemon?.command ?? "");
  say("control-note", daemon ? `Daemon ${daemon.state}` : "Steer a cursor");
  if (!daemon) {
    decidedAt = -Infinity;
    say("decision-quality", "–");
    return $("commands").replaceChildren();
  }
  say("daemon-state", capitalised(daemon.state));
  $("daemon-state").className = daemon.state === "running" ? "running" : "";
  say("daemon-source", daemon.stream ?? "–");
  show("daemon-simulated", daemon.simulated);
  const timed = daemon.state === "running" && daemon.latency;
  say("latency", timed ? `${daemon.latency.map((ms) => ms.toFixed(1)).join(", ")} ms` : "–");
  say("daemon-stop", daemon.own ? "Stop daemon" : "Detach");
});

function showReadiness() {
  const { stream, files } = latest;
  const lacking = (!stream && "Connect an amplifier first.") || (!files?.models.length && "Train a model first.");
  say("daemon-stream", lacking || `It will decode ${stream.name}, and stop when the console closes.`);
  $("daemon-start").disabled = Boolean(lacking);
}

on("stream", showReadiness);
on("files", ({ models }) => {
  setOptions(start.model, models);
  showReadiness();
});
on("training", (training) => training?.result && setOptions(start.model, latest.files?.models ?? [], training.result.model));
handle($("daemon-start-form"), "submit", () => call("start_daemon", { model: start.model.value, port: start.port.valueAsNumber }));
handle($("daemon-attach-form"), "submit", () => call("attach", { endpoint: $("daemon-attach-form").elements.endpoint.value.trim() }));
handle($("daemon-stop"), "click", () => call("detach"));
