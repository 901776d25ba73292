// Choosing a person, and their history.
import { $, button, capitalised, classColour, count, el, fileName, handle, notice, percent, render, say, show } from "./dom.js";
import { call, latest, on } from "./link.js";
import { describeScore, showRun } from "./live.js";
import { sharePlot } from "./plot.js";
import { replayRun } from "./replay.js";

const MARKS = { calibration: "■", cued: "●", "self-paced": "▲", cursor: "◆" };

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
const row = (...cells) => el("tr", {}, ...cells.map((cell) => el("td", {}, ...[cell].flat())));

function runRow({ time, kind, learned, simulated, score, recordings, model }) {
  const name = kind ? `${capitalised(kind)}${learned ? ", learning" : ""}` : "Recording";
  const words = score ? describeScore(score) : fileName(recordings[0]);
  const replay = recordings.length ? button("Replay", () => replayRun(recordings.at(-1), model), { title: recordings.at(-1) }) : "";
  return row(time.slice(0, 5), name, [words, " ", simulated ? el("span", { class: "tag" }, "Simulated") : ""], replay);
}

function modelRow({ name, time, trials, accuracy, warnings }) {
  const figures = [trials && count(trials, "trial"), accuracy !== null && `${percent(accuracy)} held out`].filter(Boolean);
  const warned = warnings.length ? el("span", { class: "tag", title: warnings.join("\n") }, count(warnings.length, "warning")) : "";
  const use = async () => {
    await call("use_model", { model: name });
    location.hash = "control";
  };
  return row(time.slice(0, 5), "Model", [figures.join(", "), " ", warned, " ", el("span", { class: "muted", title: name }, fileName(name))], button("Use", use));
}

function dayCard({ date, runs, models, older_models: older }) {
  const rows = [...runs, ...models].sort((a, b) => b.time.localeCompare(a.time)).map((entry) => ("name" in entry ? modelRow : runRow)(entry));
  const more = older ? el("p", { class: "muted" }, `And ${count(older, "earlier model")}, offered under Control.`) : "";
  return el("div", { class: "card" }, el("h2", {}, dayName(date, { dateStyle: "full" })), el("table", {}, ...rows), more);
}

function showProgress(days) {
  const scored = days.flatMap(({ date, runs }) => runs.filter((run) => run.score && run.score.hit_rate !== null).map((run) => ({ date, ...run }))).reverse();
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
  $("days").replaceChildren(...days.map(dayCard));
});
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
