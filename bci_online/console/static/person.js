// Choosing a person, and their history.
import { $, button, capitalised, classColour, count, el, fileName, handle, modelName, notice, percent, render, say, show } from "./dom.js";
import { call, latest, on } from "./link.js";
import { describeScore, showRun } from "./live.js";
import { sharePlot } from "./plot.js";
import { replayRun } from "./replay.js";

const MARKS = { calibration: "■", cued: "●", "self-paced": "▲", cursor: "◆", choose: "✚" };
const MODELS_A_DAY = 3; // a learning daemon keeps dozens

/** The chosen person's files, then nobody's, then other people's, each in the order given. */
export function personsFirst(names) {
  const { current, people = [] } = latest.people ?? {};
  const rank = (name) => {
    const owner = people.find((person) => name.startsWith(`${person.name}/`))?.name;
    return owner === undefined ? 1 : owner === current ? 0 : 2;
  };
  return names.toSorted((a, b) => rank(a) - rank(b));
}

function personRow({ name, has_model: hasModel }, current) {
  const choose = button(name ?? "Nobody in particular", () => call("choose_person", { name }), { "aria-pressed": name === current });
  const resume = () => showRun("control", () => call("continue_person", { name }));
  const hint = { class: "primary", "aria-label": `Continue with ${name}` };
  return el("div", {}, choose, hasModel ? button("Continue", resume, hint) : "");
}

const dayName = (date, style) => new Date(`${date}T12:00`).toLocaleDateString(undefined, style);
const row = (time, name, about, buttons) =>
  el("div", { class: "entry" }, el("span", { class: "muted" }, time), el("div", { class: "about" }, el("strong", {}, name), " ", ...about), buttons);
const tag = (text, title = "") => el("span", { class: "tag", title }, text);
const muted = (text) => (text ? el("div", { class: "muted" }, text) : "");
const actions = (...buttons) => el("div", { class: "actions" }, ...buttons);
const mark = (text, { recordings }, excluded) => button(text, () => call("mark_run", { recordings, excluded }));
/** Days whose earlier models are on show. */
const unfolded = new Set();

function question(run) {
  const words = `${run.doubt || "Guessing could have given its answers"}, ${run.excluded ? "so this run is set aside." : "but so far this run is learned from."}`;
  return el("div", { class: "notice question", role: "status" }, words, actions(mark("Learn from it", run, false), mark("Leave it out", run, true)));
}

function runRow(run) {
  const { time, kind, learned, simulated, score, recordings, model, excluded, doubt, note } = run;
  const name = kind ? `${capitalised(kind)}${learned ? ", learning" : ""}` : "Recording";
  const words = score ? describeScore(score) : fileName(recordings[0]);
  const asks = doubt || run.in_question;
  const writeNote = () => {
    const text = prompt("A note on this run", note);
    return text === null || call("note_run", { recordings, note: text });
  };
  const buttons = [
    asks ? "" : mark(excluded ? "Take back" : "Exclude", run, !excluded),
    button("Note", writeNote),
    button("Replay", () => replayRun(recordings.at(-1), model), { title: recordings.at(-1) }),
  ];
  const tags = [simulated && "Simulated", excluded && "Excluded"].filter(Boolean).flatMap((text) => [" ", tag(text)]);
  return row(time.slice(0, 5), name, [words, ...tags, muted(note), asks ? question(run) : ""], recordings.length ? actions(...buttons) : "");
}

function modelRow({ name, time, trials, accuracy, warnings, flaw }) {
  const figures = [trials && count(trials, "trial"), accuracy !== null && `${percent(accuracy)} held out`].filter(Boolean);
  const warned = warnings.length ? tag(count(warnings.length, "warning"), warnings.join("\n")) : "";
  const next = name === latest.history.model ? tag("Current", "Continue goes on from this model.") : "";
  const use = async () => {
    await call("use_model", { model: name });
    if (latest.stream) location.hash = "control";
  };
  const title = el("span", { title: name }, modelName(fileName(name)));
  return row(time.slice(0, 5), "Model", [title, " ", next, " ", warned, muted(figures.join(", ")), muted(flaw)], actions(button("Use", use)));
}

function dayCard({ date, runs, models }) {
  const shown = models.filter(({ name }, place) => place < MODELS_A_DAY || unfolded.has(date) || name === latest.history.model);
  const rows = [...shown, ...runs].sort((a, b) => b.time.localeCompare(a.time)).map((entry) => ("name" in entry ? modelRow : runRow)(entry));
  const unfold = () => {
    unfolded.add(date);
    showDays();
  };
  const more = shown.length < models.length ? button(`Show ${count(models.length - shown.length, "earlier model")}`, unfold) : "";
  return el("div", { class: "card" }, el("h2", {}, dayName(date, { dateStyle: "full" })), ...rows, more);
}

const showDays = () => $("days").replaceChildren(...(latest.history?.days ?? []).map(dayCard));

/** Beside the score of the run in hand. */
function showQuestion() {
  const runs = latest.history?.days.flatMap((day) => day.runs) ?? [];
  const run = runs.find(({ recordings }) => latest.run?.recordings.includes(recordings[0]));
  const asks = run && (run.doubt || run.in_question);
  render($("run-question"), asks ? [run.recordings, run.doubt] : null, () => (asks ? [question(run)] : []));
}

function showProgress(days) {
  const scored = days.flatMap(({ date, runs }) => runs.filter((run) => run.score && run.score.hit_rate !== null && !run.excluded).map((run) => ({ date, ...run }))).reverse();
  show("progress-card", scored.length);
  const series = Object.entries(MARKS).map(([kind, mark], index) => {
    const points = scored.flatMap((run, place) => (run.kind === kind ? [[place, run.score.hit_rate, describeScore(run.score)]] : []));
    return { kind, mark, colour: classColour(index), points };
  }).filter(({ points }) => points.length);
  const sections = scored.flatMap(({ date }, place) => (date === scored[place - 1]?.date ? [] : [[place, dayName(date, { day: "numeric", month: "short" })]]));
  const chances = new Set(scored.map(({ score }) => score.chance));
  const chance = chances.size === 1 ? [...chances][0] : null;
  $("progress").replaceChildren(sharePlot({ width: 700, height: 170, places: scored.length, series, sections, chance, title: "Hit rate of each run, day by day" }));
  $("progress-legend").replaceChildren(...series.map(({ kind, mark, colour }) => {
    const key = el("span", {}, mark);
    key.style.color = colour;
    return el("span", {}, key, ` ${kind}`);
  }));
}

on("people", ({ people, current }) => {
  render($("people"), [people, current], () => [...people, { name: null }].map((person) => personRow(person, current)));
  say("person-note", current ?? "Nobody chosen");
  say("rename-label", `A new code for ${current}`);
  show("rename-form", current);
});
on("history", (history) => {
  const { days = [], unreadable = [] } = history ?? {};
  notice("history-empty", days.length ? "" : history ? "No runs yet. Connect the amplifier, and calibrate." : "Add or choose a person. With nobody chosen, files go in the working folder, and nothing learns from them.");
  notice("history-unreadable", unreadable.length ? `Left out, as they cannot be read: ${unreadable.join(", ")}.` : "");
  showProgress(days);
  showDays();
});
for (const topic of ["history", "run"]) on(topic, showQuestion);
for (const [id, action] of [["person-form", "choose_person"], ["rename-form", "rename_person"]]) {
  handle($(id), "submit", async () => {
    await call(action, { name: $(id).elements.name.value.trim() });
    $(id).reset();
  });
}
for (const offer of $("results").querySelectorAll("button")) {
  handle(offer, "click", async () => {
    const href = URL.createObjectURL(new Blob([await call("results", { by: offer.value })], { type: "text/csv" }));
    el("a", { href, download: offer.textContent }).click();
  });
}
