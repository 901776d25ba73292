// The operator's view of a run: the stage, the score and what looks wrong. Calibrate borrows it.
import { choosingPlan } from "./choose.js";
import { FAULTS } from "./connect.js";
import { $, count, el, handle, list, percent, remember, render, report, say, show } from "./dom.js";
import { call, latest, on } from "./link.js";
import { sharePlot } from "./plot.js";
import { noteSchedule, showSchedule } from "./protocol.js";
import { activeRun, fillScreen, mountStage, pauseOnSpace } from "./stage.js";

const fields = $("task-form").elements;
let chosenTab = "score";

export function describeScore({ trials, hits, wrong, missed, hit_rate: rate, false_per_minute: falseRate }) {
  if (rate === null) return count(trials, "trial");
  const falsely = falseRate === null ? "" : `, ${falseRate.toFixed(1)} false a minute`;
  return `${count(hits, "hit")} in ${hits + wrong + missed} (${percent(rate)})${falsely}`;
}

/** Start a run, and bring it into view. */
export async function showRun(step, start) {
  await start();
  location.hash = step;
  chosenTab = "score";
  update();
}

export const startRun = (plan) => showRun(plan.kind === "calibration" ? "calibrate" : "control", () => call("start_run", { plan }));

const isOneScreen = () => $("one-screen").checked && !latest.screens?.windows;
const taskKind = () => (fields.kind.value === "learning" ? "cued" : fields.kind.value);
const isWaiting = (run) => run?.phase === "instruction" && run.paused;

/** On one screen, a calibration fills it. */
function togglePause() {
  const run = activeRun();
  if (isWaiting(run) && run.kind === "calibration" && isOneScreen()) fillScreen($("stage"));
  return call("pause_run", { paused: !run?.paused });
}

function scoreFigures({ kind, score }) {
  const figure = (value, digits) => value?.toFixed(digits) ?? "–";
  const rate = (share) => (typeof share === "number" ? percent(share) : "–");
  if (kind === "calibration") return { Trials: String(score.trials), "Last 20 right": rate(score.running.at(-1)) };
  if (kind === "choose") return { Trials: String(score.trials), "Known trials right": rate(score.hit_rate) };
  const second = {
    cued: { "Seconds to answer": figure(score.answer_seconds, 1) },
    cursor: { "Bits a minute": figure(score.bits_per_minute, 1) },
    "self-paced": { "False a minute": figure(score.false_per_minute, 1) },
  };
  return { "Hit rate": rate(score.hit_rate), ...second[kind] };
}

function scoreSummary({ state, score, recordings, feedback, choice }) {
  const { hits, wrong, missed, false_commands: falsely } = score;
  const counts = [count(hits, "hit"), `${wrong} wrong`, missed && `${missed} missed`, falsely !== null && `${falsely} false`, score.void && `${score.void} not counted`];
  const learned = state === "running" && latest.daemon?.learning?.trials;
  const saved = recordings.length ? `Saved to ${recordings.join(" and ")}.` : "No signal was saved, as no amplifier was connected.";
  return [feedback && !choice && `${counts.filter(Boolean).join(", ")}.`, learned && `The model has learned ${count(learned, "trial")}.`, state === "ended" && score.trials && saved].filter(Boolean).join("\n");
}

function showScore(run) {
  const figures = run ? scoreFigures(run) : {};
  render($("score-figures"), figures, () => Object.entries(figures).map(([name, value]) => el("div", {}, el("dt", {}, name), el("dd", {}, value))));
  const running = run && !run.choice ? run.score.running : [];
  render($("score-curve"), running, () => {
    const series = [{ colour: "#0072b2", points: running.map((share, place) => [place, share]) }];
    return running.length < 2 ? [] : [sharePlot({ width: 316, height: 80, places: running.length, series, chance: run.kind !== "self-paced" && run.score.chance, title: "Hit rate of the last 20 trials" })];
  });
  say("score-summary", run ? scoreSummary(run) : "Start a task to score it. Every task is saved.");
  list("score-advice", run?.advice ?? []);
}

/** A daemon judges the electrodes that matter to its model. Until there is one, Connect's rules do. */
function warnings() {
  const { daemon, quality, stream, run } = latest;
  const failure = run?.error && (activeRun() || run.kind !== "calibration") ? [run.error] : [];
  if (daemon && activeRun()?.feedback !== false) return [...failure, ...daemon.warnings];
  const faults = Object.entries(FAULTS).flatMap(([state, words]) => {
    const names = stream?.channels?.filter((_, index) => quality?.states[index] === state) ?? [];
    return names.length ? [`${words}: ${names.join(", ")}.`] : [];
  });
  return [...failure, ...faults];
}

function showTabs() {
  const shown = latest.daemon ? chosenTab : "score";
  for (const tab of $("tabs").children) {
    tab.ariaPressed = tab.value === shown;
    tab.disabled = tab.value !== "score" && !latest.daemon;
    show(`tab-${tab.value}`, tab.value === shown);
  }
}

function update() {
  const { daemon, bridge } = latest;
  const run = activeRun();
  const home = $(run?.kind === "calibration" && location.hash === "#calibrate" ? "calibrate-live" : "control-live");
  if ($("live").parentNode !== home) home.append($("live"));
  if (!run && document.fullscreenElement) document.exitFullscreen().catch(() => {});
  show("live", run || daemon);
  show("daemon-setup", !run && !daemon);
  show("run-bar", run);
  show("task-form", !run);
  show("run-scalp", run && latest.stream?.channels);
  show("run-traces", run && latest.stream?.channels);
  if (run) {
    say("run-count", isWaiting(run) ? "Electrodes good? Participant ready?" : run.choice ? `${count(run.choice.trials, "trial")} in this choice` : `Trial ${Math.min(run.score.trials + 1, run.total)} of ${run.total}`);
    show("run-progress", !isWaiting(run) && !run.choice);
    say("run-pause", isWaiting(run) ? "Begin" : run.paused ? "Resume run" : "Pause after this trial");
    Object.assign($("run-pause"), { className: run.paused ? "primary" : "", disabled: isWaiting(run) && !latest.screens?.watched });
    Object.assign($("run-progress"), { max: run.total, value: run.score.trials });
  }
  say("live-command", [...new Set([run?.command, daemon?.command, bridge?.command])].filter(Boolean).join("\n"));
  list("live-warnings", warnings());
  showScore(latest.run);
  showTabs();
}

function followKind() {
  showSchedule($("task-form"), taskKind());
  for (const id of ["task-limit", "task-size"]) show(id, taskKind() === "cursor");
}

handle($("task-form"), "submit", async () => {
  const kind = taskKind();
  const schedule = latest.draft[kind];
  await call("save_protocol", { protocol: { ...latest.study.protocol, [kind]: schedule } });
  await startRun({ kind, learn: fields.kind.value === "learning", ...schedule, ...choosingPlan() });
});
handle($("run-pause"), "click", togglePause);
handle($("run-end"), "click", () => call("end_run"));
$("run-fill").onclick = () => fillScreen($("stage"));
$("tabs").onclick = ({ target }) => {
  chosenTab = target.value ?? chosenTab;
  showTabs();
};
fields.kind.onchange = followKind;
$("task-form").addEventListener("input", ({ target }) => noteSchedule(target, taskKind()));
const shareScreen = () => call("share_screen", { shared: $("one-screen").checked }).catch(report);
$("one-screen").onchange = shareScreen;
on("online", (online) => online && shareScreen());
on("draft", followKind);
remember(fields.kind, $("one-screen"));
for (const topic of ["run", "daemon", "bridge", "quality", "screens"]) on(topic, update);
addEventListener("hashchange", update);
mountStage($("stage"), { counts: isOneScreen });
pauseOnSpace();
followKind();
