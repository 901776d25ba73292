// Step 5: a recording's decisions, played against its cues.
import { $, classColour, drawBars, everyFrame, font, handle, minutes, notice, percent, say, setOptions, show, surface } from "./dom.js";
import { call, latest, on } from "./link.js";

const VISIBLE_SECONDS = 40;
const LONGEST_WAIT_SECONDS = 10;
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

function drawLane({ pen, x, from, to }, index, top, height) {
  const { classes, cues, times, probs } = replay;
  const colour = classColour(index);
  pen.fillStyle = "#f3f5f8";
  pen.fillRect(x(from), top, x(to) - x(from), height);
  pen.textAlign = "center";
  for (const cue of cues) {
    if (cue.label !== classes[index] || cue.stop < from || cue.start > to) continue;
    const [left, right] = [x(Math.max(cue.start, from)), x(Math.min(cue.stop, to))];
    pen.fillStyle = `${colour}38`;
    pen.fillRect(left, top, right - left, height);
    if (!cue.decided || cue.stop > now || right - left < 16) continue;
    pen.fillStyle = "#16202e";
    pen.fillText(cue.decided === cue.label ? "✓" : "✗", (left + right) / 2, top + height / 2);
  }
  pen.strokeStyle = colour;
  pen.lineWidth = 2;
  pen.beginPath();
  for (let at = decisionAt(from) + 1, last = decisionAt(now); at <= last; at++) {
    if (!probs[at]) continue;
    const joined = probs[at - 1] && times[at] - times[at - 1] < 2 * replay.step;
    pen[joined ? "lineTo" : "moveTo"](x(times[at]), top + 2 + (1 - probs[at][index]) * (height - 4));
  }
  pen.stroke();
  pen.fillStyle = "#16202e";
  pen.textAlign = "right";
  pen.fillText(classes[index], x(from) - 10, top + height / 2, x(from) - 10);
}

function drawChart() {
  const sheet = surface($("replay-chart"));
  if (!sheet) return;
  const { pen, width, height } = sheet;
  const span = Math.min(VISIBLE_SECONDS, replay.seconds);
  const from = Math.max(0, Math.min(now - 0.75 * span, replay.seconds - span));
  const to = from + span;
  const x = (time) => 72 + ((time - from) / span) * (width - 88);
  const lane = (height - 20) / replay.classes.length;
  pen.font = font(14, 600);
  replay.classes.forEach((_, index) => drawLane({ pen, x, from, to }, index, index * lane, 0.88 * lane));
  pen.fillRect(x(now) - 1, 0, 2, height - 20);
  pen.font = font(11);
  pen.fillStyle = "#566275";
  pen.textAlign = "center";
  for (let tick = Math.ceil(from / 5) * 5; tick <= to; tick += 5) pen.fillText(minutes(tick), x(tick), height - 8);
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
  drawChart();
}

function showScore({ cues, classes }) {
  const right = cues.filter((cue) => cue.decided === cue.label).length;
  const score = `${right} of ${cues.length} cues decoded right (${percent(right / cues.length)})`;
  say("replay-score", cues.length ? `${score}, with ${classes.length} classes` : "No cues to score");
  say("replay-note", cues.length ? `${right} of ${cues.length} cues right` : "No cues to score");
}

handle($("replay-form"), "submit", async () => {
  $("replay-start").disabled = true;
  say("replay-start", "Decoding…");
  try {
    replay = await call("replay", { recording: fields.recording.value, model: fields.model.value });
  } finally {
    $("replay-start").disabled = false;
    say("replay-start", "Replay");
  }
  [now, playing, slider.max] = [0, true, replay.seconds];
  showScore(replay);
  notice("replay-caution", replay.caution);
  say("replay-command", replay.command);
  show("replay-simulated", replay.simulated);
  show("replay-idle", false);
  show("playback", true);
  $("replay-toggle").focus();
});

everyFrame((seconds) => {
  if (!replay || $("step-replay").hidden) return;
  if (playing) now = Math.min(now + seconds * $("replay-speed").value, replay.seconds);
  // A gap can last hours: a recorder that joins in mid-chunk gets its first stamps near zero.
  const next = replay.times[decisionAt(now) + 1];
  if (playing && next - now > LONGEST_WAIT_SECONDS + replay.step) now = next - 1;
  playing &&= now < replay.seconds;
  draw();
});

$("replay-toggle").onclick = () => {
  if (now >= replay.seconds) now = 0;
  playing = !playing;
};
slider.oninput = () => (now = slider.valueAsNumber);

on("files", ({ recordings, models }) => {
  setOptions(fields.recording, recordings);
  setOptions(fields.model, models);
  const ready = recordings.length && models.length;
  $("replay-start").disabled = !ready;
  say("replay-idle", ready ? "Choose a recording and a model." : "Replay needs a recording and a model in the working folder.");
});
on("training", (training) => training?.result && setOptions(fields.model, latest.files?.models ?? [], training.result.model));
say("replay-note", "Review a recording");
