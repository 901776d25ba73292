// The full-screen run of trials: fixation, cue, relax.
import { paint, synchronise } from "./cues.js";
import { $, say } from "./dom.js";
import { latest } from "./link.js";
import { symbol } from "./symbols.js";

const LEAD_IN_SECONDS = 2;
const stage = $("stage");
let paused = false;

const delay = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

function present(phase, picture, words) {
  stage.dataset.phase = phase;
  $("stage-symbol").replaceChildren(symbol(picture));
  say("stage-words", words);
}

function setPaused(value) {
  paused = value;
  say("stage-pause", paused ? "Resume (Space)" : "Pause after this trial (Space)");
}

async function hold(until) {
  while (stage.open && performance.now() < until) await delay(Math.min(50, until - performance.now()));
}

async function phase(name, label, words, seconds) {
  if (stage.open) await hold((await paint(() => present(name, label, words), label)) + 1000 * seconds);
}

async function waitWhilePaused() {
  const stalled = () => latest.stream?.state !== "live";
  if (!paused && !stalled()) return;
  setPaused(true);
  while (stage.open && (paused || stalled())) {
    present("paused", null, stalled() ? "Paused: no signal from the amplifier" : "Paused");
    await delay(50);
  }
}

/** Call from a click or a key press, or the browser will not go full screen. */
export function openStage() {
  setPaused(false);
  present("ready", null, "Get ready");
  say("stage-count", "");
  $("stage-progress").value = 0;
  // The dialog fills the window anyway, where full screen is refused.
  const filled = document.documentElement.requestFullscreen?.().catch(() => {});
  return Promise.resolve(filled).then(() => stage.showModal());
}

export function closeStage() {
  stage.close();
  if (document.fullscreenElement) document.exitFullscreen().catch(() => {});
}

export async function runTrials(order, { fixation, cue, relax }) {
  $("stage-progress").max = order.length;
  await hold(performance.now() + 1000 * LEAD_IN_SECONDS);
  for (const [index, label] of order.entries()) {
    await waitWhilePaused();
    if (!stage.open) return;
    say("stage-count", `Trial ${index + 1} of ${order.length}`);
    await synchronise();
    await phase("fixation", "fixation", "", fixation);
    await phase("cue", label, label, cue);
    // An uneven pause keeps the participant from anticipating the next cue.
    await phase("relax", "relax", "Relax", relax * (0.75 + Math.random() / 2));
    $("stage-progress").value = index + 1;
  }
}

$("stage-pause").onclick = () => setPaused(!paused);
$("stage-abort").onclick = closeStage;
stage.addEventListener("keydown", (event) => {
  if (event.key !== " " || event.target instanceof HTMLButtonElement) return;
  event.preventDefault();
  setPaused(!paused);
});
document.addEventListener("visibilitychange", () => document.hidden && setPaused(true));
// In full screen the browser keeps Esc for itself, and this is all that the page sees of it.
document.addEventListener("fullscreenchange", () => document.fullscreenElement || stage.close());
