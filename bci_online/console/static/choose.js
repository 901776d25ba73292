// The operator's side of a Choose run: what to choose among, the question, and the answers.
import { $, count, el, handle, notice, remember, render, show } from "./dom.js";
import { call, on } from "./link.js";
import { activeRun } from "./stage.js";

const { kind, menu, practice, trials } = $("task-form").elements;
const PURPOSES = { check: "Check", practice: "Practice" };

/** What a plan needs beside its timing. */
export const choosingPlan = () => (kind.value === "choose" ? { menu: menu.value, practice: practice.checked } : {});

function showFields() {
  for (const id of ["task-menu", "task-practice"]) show(id, kind.value === "choose");
  trials.parentNode.hidden = kind.value === "choose" && !practice.checked;
  trials.previousSibling.textContent = kind.value === "choose" ? "Choices " : "Trials ";
}

function entry({ purpose, prompt, target, state, answer, command, reason, trials: taken }) {
  const ending = { chosen: answer, undecided: "Undecided", cancelled: "Cancelled" }[state];
  const asked = target === null ? prompt : `${PURPOSES[purpose]} of ${target}`;
  const notes = [count(taken, "trial"), command && `command ${command}`, reason].filter(Boolean).join(", ");
  return el("li", {}, el("bdi", {}, asked), " → ", el("strong", { dir: "auto" }, ending), " ", el("span", { class: "muted" }, notes));
}

on("run", (run) => {
  const { latest: ended = [], text } = run?.choice ?? {};
  show("question-form", activeRun()?.choice?.takes_a_question);
  notice("choice-text", text);
  show("choice-log", ended.length);
  render($("choice-log"), ended, () => ended.map(entry));
});
on("study", ({ protocol }) => {
  const names = protocol.menus.map(({ name }) => name);
  const before = menu.value;
  render(menu, names, () => [new Option("Yes or no", ""), ...names.map((name) => new Option(name, name)), new Option("Letters", "letters")]);
  if ([...names, "letters"].includes(before)) menu.value = before;
});
handle($("question-form"), "submit", async () => {
  await call("ask_question", { text: $("question-form").elements.question.value });
  $("question-form").reset();
});
$("task-form").addEventListener("change", showFields);
on("draft", showFields);
remember(practice);
