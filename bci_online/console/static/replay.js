// Step 5: a recording's decisions, played against its cues.
import { $, classColour, count, drawBars, everyFrame, font, handle, minutes, notice, percent, say, setOptions, show, surface } from "./dom.js";
import { call, latest, on } from "./link.js";

const VISIBLE_SECONDS = 40;
const LONGEST_WAIT_SECONDS = 10;
const COMMAND_MARKS = { right: ["▲", "#16202e"], wrong: ["✕", "#b34700"], false: ["◇", "#b34700"] };
const OVERVIEW_LANE = 22;
const LABEL_WIDTH = 72;
const fields = $("replay-form").elements;
const slider = $("replay-position");
let replay = null;
let now = 0;
let playing = false;

/** The index of the last decision made by `time`, or -1. */
function decisionAt(time) {
  let [low, high] = [0, replay.times.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (replay.times[middle] <= time) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** One class's cues and commands, and in `detail` its probability and each cue's answer. */
function drawLane({ pen, x, from, to, detail }, index, top, height) {
  const name = replay.classes[index];
  const colour = classColour(index);
  pen.fillStyle = "#f3f5f8";
  pen.fillRect(x(from), top, x(to) - x(from), height);
  pen.textAlign = "center";
  pen.font = font(detail ? 14 : 11, 600);
  for (const cue of replay.cues) {
    if (cue.label !== name || cue.stop < from || cue.start > to) continue;
    const [left, right] = [x(Math.max(cue.start, from)), x(Math.min(cue.stop, to))];
    pen.fillStyle = `${colour}48`;
    pen.fillRect(left, top, Math.max(right - left, 1), height);
    if (!detail || !cue.decided || cue.stop > now || right - left < 16) continue;
    pen.fillStyle = "#16202e";
    pen.fillText(cue.decided === cue.label ? "✓" : "✗", right - 9, top + height / 2);
  }
  if (detail) drawProbability({ pen, x, from }, index, top, height);
  for (const { time, label, verdict } of replay.commands) {
    if (label !== name || time < from || time > (detail ? now : to)) continue;
    const [mark, ink] = COMMAND_MARKS[verdict];
    pen.fillStyle = ink;
    pen.fillText(mark, x(time), top + height - 9);
  }
  pen.fillStyle = "#16202e";
  pen.textAlign = "right";
  pen.fillText(name, x(from) - 10, top + height / 2, x(from) - 10);
}

function drawProbability({ pen, x, from }, index, top, height) {
  const { times, probs, step } = replay;
  pen.strokeStyle = classColour(index);
  pen.lineWidth = 2;
  pen.beginPath();
  for (let at = decisionAt(from) + 1, last = decisionAt(now); at <= last; at++) {
    if (!probs[at]) continue;
    const joined = probs[at - 1] && times[at] - times[at - 1] < 2 * step;
    pen[joined ? "lineTo" : "moveTo"](x(times[at]), top + 2 + (1 - probs[at][index]) * (height - 4));
  }
  pen.stroke();
}

const plotWidth = (canvas) => canvas.clientWidth - LABEL_WIDTH - 16;

function drawChart(canvas, from, to, detail) {
  const sheet = surface(canvas);
  if (!sheet) return;
  const { pen, height } = sheet;
  const scale = plotWidth(canvas) / (to - from);
  const x = (time) => LABEL_WIDTH + (time - from) * scale;
  const lane = (height - 20) / replay.classes.length;
  replay.classes.forEach((_, index) => drawLane({ pen, x, from, to, detail }, index, index * lane, 0.88 * lane));
  pen.fillRect(x(now) - 1, 0, 2, height - 20);
  pen.font = font(11);
  pen.fillStyle = "#566275";
  pen.textAlign = "center";
  const every = [5, 15, 30].find((seconds) => seconds * scale > 60) ?? 60 * Math.ceil(1 / scale);
  for (let tick = Math.ceil(from / every) * every; tick <= to; tick += every) pen.fillText(minutes(tick), x(tick), height - 8);
}

function draw() {
  const at = decisionAt(now);
  const cue = replay.cues.find(({ start, stop }) => start <= now && now < stop);
  const label = replay.labels[at];
  say("replay-cue", cue?.label ?? "none");
  say("replay-decision", label ? `${label}${cue ? (cue.label === label ? " ✓" : " ✗") : ""}` : "none");
  say("replay-clock", `${minutes(now)} / ${minutes(replay.seconds)}`);
  say("replay-toggle", playing ? "Pause" : "Play");
  slider.value = now;
  drawBars($("replay-bars"), replay.classes, replay.probs[at], label);
  const span = Math.min(VISIBLE_SECONDS, replay.seconds);
  const from = Math.max(0, Math.min(now - 0.75 * span, replay.seconds - span));
  drawChart($("replay-overview"), 0, replay.seconds, false);
  drawChart($("replay-chart"), from, from + span, true);
}

function describeCommands({ hits, wrong, missed, false_commands: falsely, false_commands_per_minute: rate }) {
  const atRest = rate === null ? "" : ` (${rate.toFixed(1)} a minute of rest)`;
  return `As self-paced commands: ${count(hits, "hit")}, ${wrong} wrong, ${missed} missed and ${falsely} false${atRest}.`;
}

function showScore({ cues, classes, tally }) {
  say("replay-commands", describeCommands(tally));
  const right = cues.filter((cue) => cue.decided === cue.label).length;
  const score = `${right} of ${cues.length} cues decoded right (${percent(right / cues.length)})`;
  say("replay-score", cues.length ? `${score}, with ${classes.length} classes` : "No cues to score");
  say("replay-note", cues.length ? `${right} of ${cues.length} cues right` : "No cues to score");
}

async function decode() {
  $("replay-start").disabled = true;
  say("replay-start", "Decoding…");
  try {
    replay = await call("replay", { recording: fields.recording.value, model: fields.model.value });
  } finally {
    $("replay-start").disabled = false;
    say("replay-start", "Replay");
  }
  now = 0;
  playing = true;
  slider.max = replay.seconds;
  $("replay-overview").style.height = `${OVERVIEW_LANE * replay.classes.length + 20}px`;
  showScore(replay);
  notice("replay-caution", replay.caution);
  say("replay-command", replay.command);
  show("replay-simulated", replay.simulated);
  show("replay-idle", false);
  show("playback", true);
  $("replay-toggle").focus();
}

/** Go to this step, and replay a recording through `model`, or else the person's newest. */
export function replayRun(recording, model) {
  const { models } = latest.files;
  const chosen = models.includes(model) ? model : latest.history?.model;
  if (!chosen) throw new Error("Train a model first.");
  fields.recording.value = recording;
  fields.model.value = chosen;
  location.hash = "replay";
  return decode();
}

handle($("replay-form"), "submit", decode);

everyFrame((seconds) => {
  if (!replay || $("step-replay").hidden) return;
  if (playing) now = Math.min(now + seconds * $("replay-speed").value, replay.seconds);
  // A gap in a recording can last hours.
  const next = replay.times[decisionAt(now) + 1];
  if (playing && next - now > LONGEST_WAIT_SECONDS + replay.step) now = next - 1;
  playing &&= now < replay.seconds;
  draw();
});

$("replay-toggle").onclick = () => {
  if (now >= replay.seconds) now = 0;
  playing = !playing;
};
$("replay-overview").onclick = ({ offsetX, target }) => {
  now = replay.seconds * Math.max(0, Math.min(1, (offsetX - LABEL_WIDTH) / plotWidth(target)));
};
slider.oninput = () => (now = slider.valueAsNumber);

on("files", ({ recordings: inUse, excluded, models }) => {
  const recordings = [...inUse, ...excluded];
  setOptions(fields.recording, recordings);
  setOptions(fields.model, models);
  const ready = recordings.length && models.length;
  $("replay-start").disabled = !ready;
  say("replay-idle", ready ? "Choose a recording and a model." : "Replay needs a recording and a model in the working folder.");
});
on("training", (training) => training?.result && setOptions(fields.model, latest.files?.models ?? [], training.result.model));
say("replay-note", "Review a recording");
