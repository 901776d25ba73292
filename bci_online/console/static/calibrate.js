// Step 2: the study's protocol, a calibration by it, and how that ended.
import { $, button, capitalised, count, el, handle, minutes, notice, remember, report, say, show } from "./dom.js";
import { call, latest, on } from "./link.js";
import { startRun } from "./live.js";
import { mediaUrl } from "./media.js";
import { keepDraft, noteSchedule, showSchedule } from "./protocol.js";
import { activeRun } from "./stage.js";
import { symbol } from "./symbols.js";

const DIRECTIONS = { left: "← Left", right: "→ Right", down: "↓ Down", up: "↑ Up", none: "None" };
/** Where the protocol has no classes yet: each one's name, direction and tick. */
const OFFERED = {
  eeg: [["left", "left", true], ["right", "right", true], ["feet", "down", false], ["hands", "up", false], ["rest", "none", false]],
  ecog: [["thumb", "left", true], ["index", "right", true], ["little", "down", true], ["rest", "none", false]],
};
const form = $("calibrate-form");
const media = { picture: [], sound: [] };
let classes = [];
let offeredKind = "eeg";

const newClass = ([name, direction, calibrate]) => ({ name, direction, picture: "", sound: "", instruction: "", calibrate });
const named = () => classes.filter(({ name }) => name.trim());
const ticked = () => named().filter(({ calibrate }) => calibrate);
const rivalOf = (own, direction) => direction !== "none" && classes.find((each) => each !== own && each.calibrate && each.direction === direction);
const freeDirection = (own) => Object.keys(DIRECTIONS).find((direction) => !rivalOf(own, direction));

function classesChanged() {
  latest.draft.classes = classes;
  keepDraft();
  preview();
}

/** A class that takes another's direction hands over its own. */
function change(own, key, value) {
  const rival = key === "direction" && own.calibrate && rivalOf(own, value);
  if (rival) rival.direction = own.direction;
  own[key] = value;
  if (own.calibrate && rivalOf(own, own.direction)) own.direction = freeDirection(own);
  classesChanged();
}

function classRow(own, place) {
  const field = (tag, key, attributes = {}, ...children) => {
    const node = el(tag, { "aria-label": `${capitalised(key)} of class ${place + 1}`, autocomplete: "off", dir: "auto", ...attributes }, ...children);
    const property = node.type === "checkbox" ? "checked" : "value";
    node[property] = own[key];
    node.oninput = () => change(own, key, node[property]);
    return node;
  };
  const remove = () => {
    classes.splice(place, 1);
    listClasses();
    classesChanged();
  };
  return el("div", {},
    field("input", "calibrate", { type: "checkbox", "aria-label": `Calibrate class ${place + 1}` }),
    el("span", { class: "cue-preview" }),
    field("input", "name"),
    field("select", "direction", {}, ...Object.entries(DIRECTIONS).map(([value, text]) => new Option(text, value))),
    field("input", "picture", { list: "picture-files", placeholder: "An arrow" }),
    field("input", "sound", { list: "sound-files", placeholder: "None" }),
    field("input", "instruction"),
    button("✕", remove, { "aria-label": `Remove class ${place + 1}` }));
}

const listClasses = () => $("class-rows").replaceChildren(...classes.map(classRow));

function showDraft() {
  const { draft } = latest;
  if (!draft) return;
  classes = draft.classes.length ? draft.classes : OFFERED[offeredKind].map(newClass);
  listClasses();
  showSchedule(form, "calibration");
  const wordField = (holder, key) => {
    const input = Object.assign(el("input", { dir: "auto", autocomplete: "off" }), { value: holder[key] });
    input.oninput = () => {
      holder[key] = input.value;
      keepDraft();
    };
    return el("label", {}, key, input);
  };
  $("words").replaceChildren(wordField(draft, "language"), ...Object.keys(draft.words).map((key) => wordField(draft.words, key)));
  preview();
}

function preview() {
  if (!latest.draft) return;
  classes.forEach(({ direction, picture }, place) => {
    const row = $("class-rows").children[place];
    const exists = picture in latest.study.media || media.picture.includes(picture);
    row.querySelector("select").value = direction;
    row.querySelector(".cue-preview").replaceChildren(exists ? el("img", { src: mediaUrl(picture), alt: "" }) : symbol(direction));
  });
  const { trials, fixation, cue, relax, baseline, break_every: every, break_seconds: pause } = latest.draft.calibration;
  const total = trials * ticked().length;
  const breaks = every && total ? Math.ceil(total / every) - 1 : 0;
  say("calibrate-length", `${count(total, "trial")} in random order, about ${minutes(baseline + breaks * pause + total * (fixation + cue + relax))} min.`);
  const { current, own_edges: own } = latest.people ?? {};
  const isOverruled = own && ticked().every(({ name }) => name in own) && ticked().some(({ name, direction }) => (own[name] ?? "none") !== direction);
  const owned = Object.entries(own ?? {}).map(([name, edge]) => `${name} points ${edge ?? "nowhere"}`).join(", ");
  notice("own-directions", isOverruled ? `For ${current ?? "now"}, the directions set under Tune hold: ${owned}.` : "");
}

function showReadiness() {
  const live = latest.stream?.state === "live";
  const calibrating = activeRun()?.kind === "calibration";
  const person = latest.people?.current;
  show("calibrate-needs", !live && !calibrating);
  show("calibrate-form", !calibrating);
  $("calibrate-start").disabled = !live || Boolean(activeRun());
  form.elements.learn.disabled = !person;
  say("feedback-note", person ? "After four trials of each class, a bar follows the decoder." : "Choose a person first.");
}

const save = () => call("save_protocol", { protocol: { ...latest.draft, classes: named() } });

async function listMedia() {
  Object.assign(media, await call("list_media"));
  for (const [kind, names] of Object.entries(media)) $(`${kind}-files`).replaceChildren(...names.map((name) => new Option(name)));
  preview();
}

handle(form, "submit", async () => {
  const { learn, name } = form.elements;
  const plan = { kind: "calibration", ...latest.draft.calibration, classes: ticked().map((each) => each.name.trim().normalize()), name: name.value, learn: learn.checked && !learn.disabled };
  if (plan.classes.length < 2) throw new Error("Tick at least two classes.");
  await save();
  await startRun(plan);
});
handle($("protocol-save"), "click", async () => {
  if (!form.reportValidity()) return;
  await save();
  say("protocol-saved", "Saved.");
});
handle($("class-add"), "click", () => {
  classes.push(newClass(["", freeDirection(), true]));
  listClasses();
  classesChanged();
  $("class-rows").lastChild.children[2].focus();
});
form.addEventListener("input", ({ target }) => {
  noteSchedule(target, "calibration");
  say("protocol-saved", "");
  preview();
});
$("class-rows").addEventListener("focusin", ({ target }) => target.list && listMedia().catch(report));

on("run", (run) => {
  showReadiness();
  if (run && run.kind !== "calibration") return;
  const { state, recordings, score, advice, error } = run ?? {};
  const saved = state === "ended" && recordings.length && `Saved ${count(score.trials, "trial")} to ${recordings.join(" and ")}.`;
  const answered = saved && score.hit_rate !== null && `With feedback, ${score.hits} of ${score.hits + score.wrong} were right.`;
  notice("calibration-outcome", state === "ended" ? [error, saved, answered, ...advice].filter(Boolean).join(" ") : "");
  $("calibration-outcome").className = `notice ${error ? "bad" : "good"}`;
  say("calibrate-note", state === "running" ? "Running" : saved ? `${count(score.trials, "trial")} saved` : "Record cued trials");
});
on("draft", showDraft);
for (const listener of [showReadiness, preview]) on("people", listener);
on("stream", (stream) => {
  showReadiness();
  if (!stream?.kind || stream.kind === offeredKind) return;
  offeredKind = stream.kind;
  showDraft();
});
on("setup", (setup) => say("cue-stream", setup.cue_stream));
remember(form.elements.name, form.elements.learn);
say("calibrate-note", "Record cued trials");
